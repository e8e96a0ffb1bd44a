// Preparing the reply that publishes or deletes a key, and watching for the change.
import { fromBase64 } from "./bytes.js";
import { addressIn, faultOfSelector, lookUp, lookUpExactly, lookUpToDelete, search } from "./directory.js";
import { element, part, pause, save, textOf } from "./dom.js";
import { identify } from "./identity.js";
import { watchKeyInput } from "./key-input.js";
import { selectorFor, usualSelectors } from "./keys.js";
import { previewOfDeletion, previewOfPublication } from "./preview.js";
import { describe, titleOf } from "./records.js";
import { say } from "./texts.js";

const watchingTime = 30 * 60_000;
const typingPause = 300;
const retryPause = 10_000;
// Mail servers would break the line of a longer one, so it can only be attached.
const longestPastedKey = 950;

/** @type {import("./key-input.js").ChosenKey | null} */
let key = null;
let isPreviewCurrent = false;
// Only the spelling that has a key can delete it, and that may not be the one that was typed.
let sender = "";
/** @type {string[]} the replies that have been saved from this tab */
const saved = [];
// A slow answer must not overwrite a newer one, so each kind of work counts its runs.
const runs = { preview: 0, watch: 0 };

/** @returns {boolean} */
const isDeletion = () => part("delete").checked;
/** @returns {string} */
const address = () => addressIn(textOf("address"));
/** @returns {string} */
const token = () => textOf("token").replace(/\s/g, "");
/** @returns {string} */
const automaticSelector = () => (isDeletion() ? part("own-keys").value : selectorFor(key?.keys ?? []));
/** @returns {string} empty if there is nothing to delete */
const selector = () => textOf("selector").toLowerCase() || automaticSelector();
/** @returns {string | null} null for a deletion */
const wantedKey = () => (key && !isDeletion() ? btoa(key.file) : null);

/** @returns {string} what must be given before anything can be looked up */
function whatIsMissing() {
  if (!/.@./.test(address())) {
    return say("First give your mail address in step 1.");
  }
  return faultOfSelector(textOf("selector")) || (key || isDeletion() ? "" : say("First add your public key."));
}

/** @returns {void} */
function refresh() {
  const missing = /^[A-Za-z0-9]{40}$/.test(token()) ? whatIsMissing() : say("First paste the token: 40 letters and digits.");
  part("key-area").hidden = isDeletion();
  part("deletion-area").hidden = !isDeletion() || !automaticSelector() || textOf("selector") !== "";
  part("selector").placeholder = automaticSelector();
  part("missing").textContent = missing;
  part("download").disabled = missing !== "" || !isPreviewCurrent || !selector();
  part("copy").disabled = part("download").disabled || (wantedKey() ?? "").length > longestPastedKey;
}

/** @param {import("./directory.js").KeyRecord} record @returns {Promise<HTMLOptionElement>} */
async function optionFor(record) {
  const keys = await identify(fromBase64(record.public_key));
  const label = titleOf(keys) + (record.selector === selectorFor(keys) ? "" : ` (${record.selector})`);
  return new Option(label, record.selector, false, record.selector === part("own-keys").value);
}

/** @returns {Promise<void>} */
async function preview() {
  const run = ++runs.preview;
  runs.watch++;
  isPreviewCurrent = false;
  part("preview").replaceChildren();
  part("watch").replaceChildren();
  refresh();
  await pause(typingPause);
  if (run !== runs.preview || whatIsMissing()) {
    return;
  }
  const { records, trouble, mayPass } = await search(address(), [...usualSelectors, selector() || "default"], isDeletion() ? lookUpToDelete : lookUp);
  const options = await Promise.all(records.map(optionFor));
  if (run !== runs.preview) {
    return;
  }
  // Nothing is offered without knowing what it would replace.
  if (trouble) {
    part("preview").replaceChildren(element("p", "notice", trouble));
    await pause(retryPause);
    return mayPass && run === runs.preview ? preview() : undefined;
  }
  part("own-keys").replaceChildren(...options);
  const shown = key && !isDeletion() ? await previewOfPublication(address(), selector(), key, records) : await previewOfDeletion(selector(), records);
  if (run === runs.preview) {
    sender = (isDeletion() && records.find((record) => record.selector === selector())?.email_address) || address();
    part("preview").replaceChildren(...shown, element("p", "quiet", say("Send it from exactly this address: {address}", { address: sender })));
    isPreviewCurrent = true;
    refresh();
  }
}

/** @returns {string} */
function reply() {
  const wanted = wantedKey();
  const request = wanted ? { public_key: wanted } : { delete: true };
  return JSON.stringify({ token: token(), selector: selector(), ...request }, null, 2) + "\n";
}

/** @param {string} done what has just happened @returns {Promise<void>} */
async function watch(done) {
  const run = ++runs.watch;
  const [owner, name, wanted] = [sender, selector(), wantedKey()];
  /** @param {HTMLElement} shown @returns {void} */
  const show = (shown) => void (run === runs.watch && part("watch").replaceChildren(shown));
  /** @param {HTMLElement} shown @returns {void} */
  const conclude = (shown) => {
    if (run === runs.watch) {
      part("preview").replaceChildren();
      part("token").value = "";
      refresh();
      part("missing").textContent = "";
      show(shown);
    }
  };
  show(element("p", "result", `${done} ${say("Once you have sent it, the change shows here.")}`));
  /** @type {string | undefined} empty if there was no key */
  let firstVersion;
  for (const end = Date.now() + watchingTime; Date.now() < end && run === runs.watch; await pause(2000)) {
    const record = await (wanted ? lookUp : lookUpExactly)(owner, name).catch(() => undefined);
    if (record !== undefined) {
      // Each spelling counts its own versions.
      const version = record ? `${record.version} ${record.email_address}` : "";
      firstVersion ??= version;
      if (!wanted && !record) {
        return conclude(element("p", "result", firstVersion ? say("Your key is deleted.") : say("There is no key to delete.")));
      }
      if (record?.public_key === wanted && version !== firstVersion) {
        return conclude(await describe(record, say("Your key is published")));
      }
    }
  }
  show(element("p", "notice", say("Nothing has changed yet. Look in your mail: if the reply was rejected, our answer says why.")));
}

/**
 * The token is taken out of the history.
 * @param {URLSearchParams} linked @returns {void}
 */
export function takeTokenLink(linked) {
  if (linked.get("token")) {
    part("token").value = linked.get("token") ?? "";
    part("address").value = linked.get("address") ?? "";
    history.replaceState(null, "", location.pathname + location.search);
    part(address() ? "key-text" : "address").focus();
    preview();
  }
}

/** @returns {void} */
export function startEnrolment() {
  for (const id of ["address", "token", "selector", "publish", "delete", "own-keys"]) {
    part(id).addEventListener("input", preview);
  }
  watchKeyInput((chosen) => {
    key = chosen;
    preview();
  });
  part("download").addEventListener("click", () => {
    // An earlier file may hold the same token, and ask for something else.
    const number = saved.indexOf(reply()) + 1 || saved.push(reply());
    const name = number > 1 ? `key-${number}.txt` : "key.txt";
    save(name, reply(), "text/plain");
    watch(say("Saved as {name}. If your browser has added a number to that name, attach the newest file.", { name }));
  });
  part("copy").addEventListener("click", () => navigator.clipboard.writeText(reply()).then(
    () => watch(say("Copied.")),
    () => part("watch").replaceChildren(element("p", "notice", say("The browser did not allow copying.")))));
  preview();
}
