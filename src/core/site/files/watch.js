// Waiting for the change that a reply asks for.
import { lookUp, lookUpExactly } from "./directory.js";
import { element, part, pause } from "./dom.js";
import { linkToShare } from "./find.js";
import { isAmong, usualSelectors } from "./keys.js";
import { describe, opened } from "./records.js";
import { say } from "./texts.js";

/** @typedef {import("./change.js").Change} Change */

const watchingTime = 30 * 60_000;
const askingPause = 2000;

// A watch ends when a later one begins.
let runs = 0;

/** @param {import("./change.js").Publication} change @returns {Promise<HTMLElement[] | null>} */
async function newsOfPublication({ act, sender, selector, key, there }) {
  const record = await lookUp(sender, selector);
  // Each spelling counts its own versions.
  if (!record || (record.version === there?.record.version && record.email_address === there.record.email_address)) {
    return null;
  }
  const { file, keys } = await opened(record);
  if (act === "add" ? !key.keys.every((each) => isAmong(each, keys)) : file !== key.file) {
    return null;
  }
  const link = linkToShare(say("Link for others to find it"), record.email_address, usualSelectors.includes(selector) ? "" : selector);
  return [await describe(record, say("Your key is published")), link];
}

/**
 * It compares with what was there when the reply was made, so it misses nothing while the network is away.
 * @param {Change} change @returns {Promise<HTMLElement[] | null>} null while nothing has happened
 */
async function newsOf(change) {
  if (change.act === "delete") {
    const words = change.there ? say("Your key is deleted.") : say("There is no key to delete.");
    return await lookUpExactly(change.sender, change.selector) ? null : [element("p", "result", words)];
  }
  if (change.act !== "remove") {
    return newsOfPublication(change);
  }
  for (const { record: { email_address: address, selector } } of change.holders) {
    const record = await lookUpExactly(address, selector);
    if (record && (await opened(record)).keys.some(({ fingerprint }) => fingerprint === change.fingerprint)) {
      return null;
    }
  }
  return [element("p", "result", say("Your key is deleted."))];
}

/** @returns {void} */
export function stopWatching() {
  runs++;
  part("watch").replaceChildren();
}

/** @param {Change} change @param {string} done what has just happened @returns {Promise<boolean>} whether the change has shown */
export async function watch(change, done) {
  const run = ++runs;
  const trouble = element("p", "quiet");
  part("watch").replaceChildren(element("p", "result", `${done} ${say("Once you have sent it, the change shows here.")}`), trouble);
  for (const end = Date.now() + watchingTime; ; await pause(askingPause)) {
    const isLate = Date.now() > end;
    const news = run === runs ? await newsOf(change).catch((/** @type {Error} */ error) => error) : null;
    if (run !== runs) {
      return false;
    }
    trouble.textContent = news instanceof Error ? news.message : "";
    // Only an answer ends the wait, as the computer may have slept through it.
    if (!(news instanceof Error) && (news || isLate)) {
      part("watch").replaceChildren(...news ?? [element("p", "notice", say("Nothing has changed yet. Look in your mail: if the reply was rejected, our answer says why."))]);
      return news !== null;
    }
  }
}
