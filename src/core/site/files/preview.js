// What a reply would do, and what may be wrong with it, before it is sent.
import { addressIn } from "./directory.js";
import { element, listOf } from "./dom.js";
import { familyOf, isAmong, selectorFor } from "./keys.js";
import { factsOfFile, factsOfKeys } from "./records.js";
import { hazardIn } from "./secrets.js";
import { say } from "./texts.js";

/** @typedef {import("./records.js").Published} Published */
/** @typedef {import("./identity.js").KnownKey} KnownKey */

/** @param {string} address @returns {string} without what makes no difference to a mail program */
function comparable(address) {
  const at = address.lastIndexOf("@") + 1;
  try {
    return address.slice(0, at).toLowerCase() + new URL(`https://${address.slice(at)}`).hostname;
  } catch {
    return address.toLowerCase();
  }
}

/** @param {KnownKey[]} keys @param {string} address @returns {boolean} whether a certificate, or a chain, does not name it */
function isForOthers(keys, address) {
  /** @param {string} name @returns {boolean} */
  const isAddress = (name) => comparable(addressIn(name)) === comparable(address);
  /** @param {KnownKey} key @returns {boolean} */
  const isOwn = ({ holders = [] }) => holders.some(isAddress);
  // An SSH certificate mostly names an account, and no address.
  const account = address.slice(0, address.lastIndexOf("@")).toLowerCase();
  /** @param {KnownKey} key @returns {boolean} */
  const isOwnSsh = ({ holders = [], certificateId }) =>
    certificateId === undefined || [...holders, certificateId].some((name) => isAddress(name) || name.toLowerCase() === account);
  const [openPgpKeys, chain] = ["openpgp", "smime"].map((family) => keys.filter((key) => familyOf([key]) === family));
  return !openPgpKeys.every(isOwn) || !keys.every(isOwnSsh) || (chain.length > 0 && !chain.some(isOwn));
}

/** @param {string} words @param {Published} published @returns {Promise<HTMLElement>} */
async function noticeAbout(words, { file, keys }) {
  return element("div", "notice", element("p", "", words), listOf(keys.length ? factsOfKeys(keys) : await factsOfFile(file)));
}

/** @param {(string | false)[]} warnings @returns {HTMLElement[]} */
const notices = (warnings) => warnings.flatMap((words) => (words ? element("p", "notice", words) : []));

/** @param {KnownKey[]} before @param {KnownKey[]} after @returns {HTMLElement[]} which keys come, go and stay */
function comparisonOf(before, after) {
  /** @type {[string, string, KnownKey[]][]} */
  const fates = [
    ["result comes", say("Will be added:"), after.filter((key) => !isAmong(key, before))],
    ["notice goes", say("Will no longer be published:"), before.filter((key) => !isAmong(key, after))],
    ["result stays", say("Stays published:"), before.filter((key) => isAmong(key, after))],
  ];
  return fates.flatMap(([className, words, keys]) => (keys.length ? element("div", className, element("p", "", words), listOf(factsOfKeys(keys))) : []));
}

/** @param {KnownKey[]} keys @param {string} selector @param {string} address empty until one is typed @returns {HTMLElement[]} */
export function doubtsAbout(keys, selector, address) {
  const [family, usual] = [familyOf(keys), selectorFor(keys)];
  return notices([
    !keys.length && say("This is not a kind of public key that is known here. A fingerprint or a part of a key is of no use to anyone. Send it only if you are sure."),
    !family && keys.some((key) => familyOf([key])) && say("This file has keys of several kinds. Publish each by itself, so that programs find it."),
    address !== "" && isForOthers(keys, address) && say("This certificate does not name {address}. It may be someone else's.", { address }),
    family !== "" && selector !== usual && say("Programs look for this kind of key under the selector {selector}, and will not find it under another by themselves.", { selector: usual }),
  ]);
}

/** @param {import("./change.js").Publication} change @param {Published[]} own @returns {Promise<HTMLElement[]>} */
export async function leftBehindBy({ selector, key }, own) {
  const family = familyOf(key.keys);
  const others = own.filter(({ record, file }) => record.selector !== selector && file !== key.file);
  return (await Promise.all(others.map(async (other) => {
    if (other.record.selector === "default" && key.keys.length && (!other.keys.length || await hazardIn(other.file))) {
      return noticeAbout(say("An earlier file of yours is still published under the selector default, and it is not a plain public key of a known kind. If you sent it by mistake, ask for another token, and choose it under “Delete a key”."), other);
    }
    return family && familyOf(other.keys) === family ? noticeAbout(say("This other key of yours stays published. Delete it if you no longer use it:"), other) : [];
  }))).flat();
}

/** @param {import("./change.js").Publication} change @returns {Promise<HTMLElement[]>} */
async function outcomeOf({ act, key, there }) {
  if (!there || there.file === key.file) {
    return [element("p", "result", there ? say("This very key is published already.") : say("It will be added, and replaces nothing."))];
  }
  if (act === "replace" && !there.keys.some((each) => isAmong(each, key.keys))) {
    return [await noticeAbout(say("It will replace this key of yours:"), there)];
  }
  return comparisonOf(there.keys, act === "add" ? [...there.keys, ...key.keys] : key.keys);
}

/** @param {import("./change.js").Change} change @param {Published[]} own what the address has now @returns {Promise<HTMLElement[]>} */
export async function previewOf(change, own) {
  if (change.act === "remove") {
    return change.holders.flatMap(({ keys }) => comparisonOf(keys, keys.filter(({ fingerprint }) => fingerprint !== change.fingerprint)));
  }
  if (change.act !== "delete") {
    return [...doubtsAbout(change.key.keys, change.selector, change.sender), ...await outcomeOf(change), ...await leftBehindBy(change, own)];
  }
  if (!change.there) {
    return notices([say("No such key was found. If you gave it a name of your own, enter that under Advanced.")]);
  }
  return [await noticeAbout(change.there.keys.length > 1 ? say("All of these keys will be deleted:") : say("This key will be deleted:"), change.there)];
}
