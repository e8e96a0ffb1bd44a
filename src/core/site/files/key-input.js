// Taking a key that is pasted, chosen or dropped.
import { toRaw } from "./bytes.js";
import { listOf, part, textOf } from "./dom.js";
import { identify } from "./identity.js";
import { tidied } from "./keys.js";
import { factsOfFile, factsOfKeys } from "./records.js";
import { isPrivateKey } from "./secrets.js";
import { say } from "./texts.js";

/** @typedef {{file: string, keys: import("./identity.js").KnownKey[]}} ChosenKey the file is raw, and may be sent */

const largestKey = Number(document.body.dataset.keySize);

/** @param {string} file raw @returns {string} */
function objectionTo(file) {
  if (isPrivateKey(file)) {
    return say("Stop: that is a private key, which must stay with you. It has not left this page. Use its public half, which often ends in .pub.");
  }
  return file.length > largestKey ? say("That is larger than the limit of {count} bytes.", { count: largestKey }) : "";
}

/** @param {(key: ChosenKey | null) => void} onChange @returns {void} */
export function watchKeyInput(onChange) {
  // A slow file must not overwrite a newer one.
  let runs = 0;

  /** @param {Blob} source @param {string} name @returns {Promise<void>} */
  async function takeKey(source, name) {
    const run = ++runs;
    onChange(null);
    // Twice the limit, as UTF-16 shrinks to half.
    const file = tidied(toRaw(new Uint8Array(await source.slice(0, 2 * largestKey + 8).arrayBuffer())));
    const objection = name && !file ? say("That file is empty.") : objectionTo(file);
    const key = objection || !file ? null : { file, keys: await identify(file) };
    const summary = key ? listOf([...factsOfKeys(key.keys), ...await factsOfFile(file)]) : "";
    if (run === runs) {
      part("key-warning").hidden = !objection;
      part("key-warning").textContent = objection;
      part("key-summary").replaceChildren(summary);
      onChange(key);
    }
  }

  /** @returns {void} */
  function takeFile() {
    const file = part("key-file").files?.[0];
    part("key-text").value = "";
    takeKey(file ?? new Blob(), file?.name ?? "");
  }

  part("key-text").addEventListener("input", () => {
    part("key-file").value = "";
    takeKey(new Blob([textOf("key-text") && textOf("key-text") + "\n"]), "");
  });
  part("key-file").addEventListener("change", takeFile);
  // On the whole page, so that a near miss does not make the browser open the file.
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (event.dataTransfer?.types.includes("Files")) {
        event.preventDefault();
        part("key-area").classList.toggle("dropping", type === "dragover");
        if (type === "drop" && !part("key-area").hidden) {
          part("key-file").files = event.dataTransfer.files;
          takeFile();
        }
      }
    });
  }
}
