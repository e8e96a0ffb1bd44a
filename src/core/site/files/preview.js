// What a reply would do, and what may be wrong with it, before it is sent.
import { fromBase64 } from "./bytes.js";
import { addressIn } from "./directory.js";
import { element, listOf } from "./dom.js";
import { identify } from "./identity.js";
import { familyOf, selectorFor } from "./keys.js";
import { factsOfFile, factsOfKeys } from "./records.js";
import { say } from "./texts.js";

/** @typedef {import("./directory.js").KeyRecord} KeyRecord */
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

/** @param {KnownKey[]} keys @param {string} address @returns {boolean} whether an OpenPGP key, or a chain, does not name it */
function isForOthers(keys, address) {
  /** @param {KnownKey} key @returns {boolean} */
  const isOwn = ({ holders = [] }) => holders.some((holder) => comparable(addressIn(holder)) === comparable(address));
  const [openPgpKeys, chain] = ["openpgp", "smime"].map((family) => keys.filter((key) => familyOf([key]) === family));
  return !openPgpKeys.every(isOwn) || (chain.length > 0 && !chain.some(isOwn));
}

/** @param {string} words @param {KeyRecord} record @returns {Promise<HTMLElement>} */
async function noticeAbout(words, record) {
  const file = fromBase64(record.public_key);
  const keys = await identify(file);
  return element("div", "notice", element("p", "", words), listOf(keys.length ? factsOfKeys(keys) : await factsOfFile(file)));
}

/** @param {(string | false)[]} warnings @returns {HTMLElement[]} */
const notices = (warnings) => warnings.flatMap((words) => (words ? element("p", "notice", words) : []));

/**
 * @param {string} address @param {string} selector @param {import("./key-input.js").ChosenKey} key
 * @param {KeyRecord[]} records the keys that the address has now
 * @returns {Promise<HTMLElement[]>}
 */
export async function previewOfPublication(address, selector, { file, keys }, records) {
  const [family, usual] = [familyOf(keys), selectorFor(keys)];
  const shown = notices([
    !keys.length && say("This is not a kind of public key that is known here. A fingerprint or a part of a key is of no use to anyone. Send it only if you are sure."),
    !family && keys.some((key) => familyOf([key])) && say("This file has keys of several kinds. Publish each by itself, so that programs find it."),
    isForOthers(keys, address) && say("This certificate does not name {address}. It may be someone else's.", { address }),
    family !== "" && selector !== usual && say("Programs look for this kind of key under the selector {selector}, and will not find it under another by themselves.", { selector: usual }),
  ]);
  const present = records.find((record) => record.selector === selector);
  if (present && present.public_key !== btoa(file)) {
    shown.push(await noticeAbout(say("It will replace this key of yours:"), present));
  } else {
    shown.push(element("p", "result", present ? say("This very key is published already.") : say("It will be added, and replaces nothing.")));
  }
  for (const other of records.filter((record) => record !== present && record.public_key !== btoa(file))) {
    if (family && familyOf(await identify(fromBase64(other.public_key))) === family) {
      shown.push(await noticeAbout(say("This other key of yours stays published. Delete it if you no longer use it:"), other));
    }
  }
  return shown;
}

/** @param {string} selector @param {KeyRecord[]} records @returns {Promise<HTMLElement[]>} */
export async function previewOfDeletion(selector, records) {
  const present = records.find((record) => record.selector === selector);
  return present
    ? [await noticeAbout(say("This key will be deleted:"), present)]
    : notices([say("No such key was found. If you gave it a name of your own, enter that under Advanced.")]);
}
