// Preparing the reply that publishes, adds, removes or deletes a key.
import { fromRaw } from "./bytes.js";
import { addsNothing, mayJoin, replyFor } from "./change.js";
import { addressIn, faultOfSelector, lookUp, lookUpToDelete, search } from "./directory.js";
import { element, part, pause, save, textOf } from "./dom.js";
import { refreshLookup } from "./find.js";
import { takeKeys, watchKeyInput } from "./key-input.js";
import { isList, selectorFor, usualSelectors } from "./keys.js";
import { chosen, showOwnKeys, watchOwnKeys } from "./own-keys.js";
import { doubtsAbout, leftBehindBy, previewOf } from "./preview.js";
import { opened } from "./records.js";
import { say } from "./texts.js";
import { stopWatching, watch } from "./watch.js";

/** @typedef {import("./change.js").Change} Change */
/** @typedef {import("./records.js").Published} Published */

const typingPause = 300;
const retryPause = 10_000;
// Mail servers would break the line of a longer one, so it can only be attached.
const longestPastedKey = 950;

/** @type {import("./key-input.js").ChosenKey | null} */
let key = null;
/** @type {Change | null} It is what the preview shows. Nothing is offered without knowing what it would replace. */
let change = null;
/** @type {string[]} the replies that have been saved from this tab */
const saved = [];
// A slow answer must not overwrite a newer one.
let runs = 0;

/** @returns {boolean} */
const isDeletion = () => part("delete").checked;
/** @returns {string} empty until it looks like one */
const address = () => /.@./.test(addressIn(textOf("address"))) ? addressIn(textOf("address")) : "";
/** @returns {string} */
const token = () => textOf("token").replace(/\s/g, "");
/** @returns {string} */
const automaticSelector = () => (isDeletion() ? chosen.selector : selectorFor(key?.keys ?? []));
/** @returns {string} empty if there is nothing to delete */
const selector = () => textOf("selector").toLowerCase() || automaticSelector();

/** @returns {string} what must be given before anything can be looked up */
function whatIsMissing() {
  if (!address()) {
    return say("First give your mail address in step 1.");
  }
  return faultOfSelector(textOf("selector")) || (key || isDeletion() ? "" : say("First add your public key."));
}

/** @returns {void} */
function refresh() {
  const missing = /^[A-Za-z0-9]{40}$/.test(token()) ? whatIsMissing() : say("First paste the token: 40 letters and digits.");
  const needless = change && addsNothing(change) ? say("That is published already, so there is nothing to send.") : "";
  const isTooLong = change !== null && "key" in change && btoa(change.key.file).length > longestPastedKey;
  part("key-area").hidden = isDeletion();
  part("deletion-area").hidden = !isDeletion() || !chosen.selector;
  part("whole-record").hidden = textOf("selector") !== "";
  part("selector").placeholder = automaticSelector();
  part("download").disabled = Boolean(missing || needless) || !change || !selector();
  part("copy").disabled = part("download").disabled || isTooLong;
  part("missing").textContent = missing || needless ||
    (isTooLong ? say("This key is too long to paste into a mail, whose lines would be broken. Download the file instead.") : "");
}

/** @param {Published[]} own @returns {Change} */
function changeAmong(own) {
  const there = own.find(({ record }) => record.selector === selector());
  part("mode").hidden = isDeletion() || !key || !mayJoin(key, there);
  if (key && !isDeletion()) {
    // Where there seems to be nothing, another device may be quicker, and an addition replaces nothing even then.
    const isAddition = part("mode").hidden ? !there && isList(key.keys) : part("add").checked;
    return { act: isAddition ? "add" : "replace", sender: address(), selector: selector(), key, there };
  }
  const holders = own.filter(({ keys }) => keys.some(({ fingerprint }) => fingerprint === chosen.fingerprint));
  // Only the spelling that has a record can delete it, and that may not be the one that was typed.
  return holders.length
    ? { act: "remove", sender: address(), fingerprint: chosen.fingerprint, holders }
    : { act: "delete", sender: there?.record.email_address ?? address(), selector: selector(), there };
}

/** @returns {Promise<{own: Published[], trouble: string, mayPass: boolean}>} */
async function lookUpOwnKeys() {
  const answer = await search(address(), [...usualSelectors, selector() || "default"], isDeletion() ? lookUpToDelete : lookUp);
  return { ...answer, own: await Promise.all(answer.records.map(opened)) };
}

/** @returns {HTMLElement[]} what can be said of the file without asking the server */
const earlyDoubts = () => (key && !isDeletion() ? doubtsAbout(key.keys, selector(), address()) : []);

/** @returns {Promise<void>} */
async function preview() {
  const run = ++runs;
  change = null;
  stopWatching();
  part("preview").replaceChildren(...(whatIsMissing() ? earlyDoubts() : []));
  part("previewing").textContent = whatIsMissing() ? "" : say("Looking up…");
  refresh();
  if (whatIsMissing()) {
    part("mode").hidden = true;
    return address() ? undefined : showOwnKeys([], preview);
  }
  await pause(typingPause);
  const { own, trouble, mayPass } = run === runs ? await lookUpOwnKeys() : { own: [], trouble: "", mayPass: false };
  if (run !== runs) {
    return;
  }
  part("previewing").textContent = "";
  showOwnKeys(own, preview);
  if (trouble) {
    part("preview").replaceChildren(...earlyDoubts(), element("p", "notice", trouble));
    await pause(retryPause);
    return mayPass && run === runs ? preview() : undefined;
  }
  const planned = changeAmong(own);
  const shown = await previewOf(planned, own);
  if (run === runs) {
    change = planned;
    part("preview").replaceChildren(...shown, element("p", "quiet", say("Send it from exactly this address: {address}", { address: planned.sender })));
    refresh();
  }
}

/** @param {Change} sent @param {string} done what has just happened @returns {Promise<void>} */
async function awaitChange(sent, done) {
  if (!await watch(sent, done)) {
    return;
  }
  const run = ++runs;
  change = null;
  part("token").value = "";
  part("preview").replaceChildren();
  part("mode").hidden = true;
  showOwnKeys([], preview);
  refresh();
  part("missing").textContent = "";
  const [{ own }] = await Promise.all([lookUpOwnKeys(), refreshLookup()]);
  const leftBehind = "key" in sent ? await leftBehindBy(sent, own) : [];
  if (run === runs) {
    showOwnKeys(own, preview);
    part("deletion-area").hidden = !isDeletion() || !own.length;
    part("watch").append(...leftBehind);
  }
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

/** @typedef {{file: string, chosen: typeof chosen}} Choices what the form's own fields do not hold */

/** @returns {Choices} */
export const choices = () => ({ file: key?.file ?? "", chosen });

/** @param {Choices} earlier @returns {void} */
export function takeUpChoices(earlier) {
  Object.assign(chosen, earlier.chosen);
  takeKeys(earlier.file ? [new Blob([fromRaw(earlier.file)])] : []);
}

/** @returns {void} */
export function startEnrolment() {
  for (const id of ["address", "token", "selector", "publish", "delete", "add", "replace"]) {
    part(id).addEventListener("input", preview);
  }
  watchOwnKeys(preview);
  watchKeyInput((taken) => {
    key = taken;
    preview();
  });
  part("download").addEventListener("click", () => {
    if (change) {
      const reply = replyFor(change, token());
      // An earlier file may hold the same token, and ask for something else.
      const number = saved.indexOf(reply) + 1 || saved.push(reply);
      const name = number > 1 ? `key-${number}.txt` : "key.txt";
      save(name, reply, "text/plain");
      awaitChange(change, say("Saved as {name}. If your browser has added a number to that name, attach the newest file.", { name }));
    }
  });
  part("copy").addEventListener("click", () => {
    const copied = change;
    if (copied) {
      navigator.clipboard.writeText(replyFor(copied, token())).then(
        () => awaitChange(copied, say("Copied.")),
        () => part("watch").replaceChildren(element("p", "notice", say("The browser did not allow copying."))));
    }
  });
  preview();
}
