// What a reply asks for.
import { familyOf, isAmong, isList } from "./keys.js";

/** @typedef {import("./records.js").Published} Published */
/** @typedef {import("./key-input.js").ChosenKey} ChosenKey */

/**
 * @typedef {{act: "add" | "replace", sender: string, selector: string, key: ChosenKey, there?: Published}} Publication
 * @typedef {{act: "delete", sender: string, selector: string, there?: Published}} Deletion
 * @typedef {{act: "remove", sender: string, fingerprint: string, holders: Published[]}} Removal
 * @typedef {Publication | Deletion | Removal} Change `there` and `holders` are as they were when the reply was made
 */

/** @param {ChosenKey} key @param {Published | undefined} there @returns {boolean} whether the owner has the choice of adding it */
export function mayJoin(key, there) {
  return there !== undefined && there.file !== key.file && isList(key.keys) && familyOf(there.keys) === familyOf(key.keys);
}

/** @param {Change} change @returns {boolean} a certificate that is there may have been renewed, so that is sent all the same */
export function addsNothing(change) {
  return change.act === "add" && change.key.keys.every((key) => isAmong(key, change.there?.keys ?? []) && key.expires === undefined);
}

/** @param {Change} change @param {string} token @returns {string} */
export function replyFor(change, token) {
  const members = change.act === "remove" ? { remove_fingerprint: change.fingerprint }
    : change.act === "delete" ? { selector: change.selector, delete: true }
      : { selector: change.selector, [change.act === "add" ? "add_public_key" : "public_key"]: btoa(change.key.file) };
  return JSON.stringify({ token, ...members }, null, 2) + "\n";
}
