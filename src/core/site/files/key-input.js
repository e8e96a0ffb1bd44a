// Taking keys that are pasted, chosen or dropped.
import { toRaw } from "./bytes.js";
import { element, listOf, part } from "./dom.js";
import { identify } from "./identity.js";
import { joined } from "./keys.js";
import { factsOfFile, factsOfKeys } from "./records.js";
import { hazardIn } from "./secrets.js";
import { say } from "./texts.js";
import { hasClutter, tidied } from "./tidy.js";

/** @typedef {{file: string, keys: import("./identity.js").KnownKey[]}} ChosenKey the file is raw, and may be sent */

const largestKey = Number(document.body.dataset.keySize);
const mostFiles = 256;

// A slow file must not overwrite a newer one.
let runs = 0;
/** @type {(key: ChosenKey | null) => void} */
let onChange = () => {};

/** @param {string} given raw @returns {Promise<ChosenKey>} it throws what stands against the file */
async function checked(given) {
  const file = await tidied(given);
  const hazard = await hazardIn(file);
  if (hazard) {
    throw new Error(hazard === "archive"
      ? say("Stop: that is an archive or a compressed file, which could hold a private key. It has not left this page. Choose the public key file itself.")
      : say("Stop: that is a private key, which must stay with you. It has not left this page. Use its public half, which often ends in .pub."));
  }
  if (!file || file.length > largestKey) {
    throw new Error(file ? say("That is larger than the limit of {count} bytes.", { count: largestKey }) : say("That file is empty."));
  }
  const keys = await identify(file);
  if (keys.length && hasClutter(file)) {
    throw new Error(say("That has other text beside the key, a key that is cut short, or several on one line. All of it would be published, so give only whole keys, each on a line of its own."));
  }
  return { file, keys };
}

/** @param {Blob} source @returns {Promise<string>} raw */
async function bytesOf(source) {
  // Twice the limit, as UTF-16 shrinks to half.
  const bytes = await source.slice(0, 2 * largestKey + 8).arrayBuffer().catch(() => {
    throw new Error(say("That cannot be read. If it is a folder, open it, and choose the public key files in it."));
  });
  return toRaw(new Uint8Array(bytes));
}

/** @param {Blob[]} sources @returns {Promise<ChosenKey | null>} */
async function keyIn(sources) {
  const files = await Promise.all(sources.slice(0, mostFiles + 1).map(async (source) => checked(await bytesOf(source))));
  if (files.length > mostFiles || (files.length > 1 && files.some(({ keys }) => !keys.length))) {
    throw new Error(say("Not all of those files are public keys of a known kind. Choose only those that are."));
  }
  return files.length > 1 ? checked(joined(files)) : files[0] ?? null;
}

/** @param {Blob[]} sources @param {string} names @returns {Promise<void>} */
export async function takeKeys(sources, names = "") {
  const run = ++runs;
  onChange(null);
  let objection = "";
  const key = await keyIn(sources).catch((/** @type {Error} */ error) => void (objection = error.message)) ?? null;
  const summary = key ? [element("p", "", names), listOf([...factsOfKeys(key.keys), ...await factsOfFile(key.file)])] : [];
  if (run === runs) {
    part("key-warning").hidden = !objection;
    part("key-warning").textContent = objection;
    part("key-summary").replaceChildren(...summary);
    onChange(key);
  }
}

/** @param {FileList | null} list @returns {void} */
function takeFiles(list) {
  const files = [...list ?? []];
  // The summary names them. An input that kept them would not notice the same file being chosen again, once it is mended.
  part("key-file").value = part("key-text").value = "";
  takeKeys(files, files.map(({ name }) => name).join(", "));
}

/** @param {(key: ChosenKey | null) => void} listener @returns {void} */
export function watchKeyInput(listener) {
  onChange = listener;
  part("key-text").addEventListener("input", () => {
    const text = part("key-text").value.trim();
    takeKeys(text ? [new Blob([text + "\n"])] : []);
  });
  part("key-file").addEventListener("change", () => takeFiles(part("key-file").files));
  // On the whole page, so that a near miss does not make the browser open the file.
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (event.dataTransfer?.types.includes("Files")) {
        event.preventDefault();
        part("key-area").classList.toggle("dropping", type === "dragover");
        if (type === "drop" && !part("key-area").hidden) {
          takeFiles(event.dataTransfer.files);
        }
      }
    });
  }
}
