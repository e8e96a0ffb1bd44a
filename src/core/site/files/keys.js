// What the page does with a key file, whose bytes are otherwise opaque. Files are raw text here: see bytes.js.
import { asUtf8, bigEndian, decoded } from "./bytes.js";
import { openPgpPacketsOf } from "./identity.js";
import { asBlock } from "./pieces.js";

/** @typedef {import("./identity.js").KnownKey} KnownKey */

const openPgpSelector = document.body.dataset.openpgpSelector ?? "openpgp";
export const usualSelectors = ["default", "ssh", "openpgp", openPgpSelector, "age", "smime"];

// By how the kind starts, as in src/formats/keyfile/usual_selectors.cpp.
const families = [["OpenSSH ", "ssh"], ["OpenPGP ", "openpgp"], ["age", "age"], ["X.509 ", "smime"]];

/** @param {KnownKey[]} keys @returns {string} ssh, openpgp, age or smime; empty for any other file, or a mixed one */
export function familyOf(keys) {
  return families.find(([start]) => keys.length && keys.every(({ kind }) => kind.startsWith(start)))?.[1] ?? "";
}

/** @param {KnownKey[]} keys @returns {boolean} whether they are of a kind of which a person has one for each device */
export const isList = (keys) => ["ssh", "age", "openpgp"].includes(familyOf(keys));

/** @param {KnownKey} key @param {KnownKey[]} keys @returns {boolean} */
export const isAmong = (key, keys) => keys.some(({ kind, fingerprint }) => kind === key.kind && fingerprint === key.fingerprint);

/** @param {KnownKey[]} keys @returns {string} */
export function selectorFor(keys) {
  const family = familyOf(keys);
  return family === "openpgp" ? openPgpSelector : family || "default";
}

/** @param {string} file @returns {string | null} null if it is binary */
const textIn = (file) => (asUtf8(file).includes("\0") ? null : decoded(asUtf8(file)));

/** @param {string} address @param {string} file @param {KnownKey[]} keys @returns {string} */
export function fileNameFor(address, file, keys) {
  /** @type {Record<string, string[]>} for text, and for binary */
  const endings = { ssh: [".pub"], openpgp: [".asc", ".pgp"], age: [".age.pub"], smime: [".pem", ".cer"] };
  const isBare = keys.length > 0 && keys.every(({ kind }) => kind.endsWith("public key"));
  const [ofText, ofBinary] = endings[familyOf(keys)] ?? (isBare ? [".pem", ".der"] : [".txt", ".bin"]);
  return address + (textIn(file) === null ? ofBinary ?? ".bin" : ofText);
}

/**
 * RFC 9580 6.1. GnuPG 2.2 misreads some armour that lacks it.
 * @param {string} file @returns {string}
 */
function checksumLine(file) {
  let sum = 0xb704ce;
  for (const byte of file) {
    sum ^= byte.charCodeAt(0) << 16;
    for (let bit = 0; bit < 8; bit++) {
      sum = (sum << 1) ^ (sum & 0x800000 ? 0x1864cfb : 0);
    }
  }
  return `=${btoa(bigEndian(sum, 3))}\n`;
}

/** @param {string} file @param {KnownKey[]} keys @returns {string} what can be pasted, in the format's own text form */
export function asText(file, keys) {
  if (textIn(file) !== null || !keys.length) {
    return textIn(file) ?? btoa(file).replace(/.{1,64}/g, "$&\n");
  }
  if (familyOf(keys) === "openpgp") {
    return asBlock("PGP PUBLIC KEY BLOCK", file, "\n", keys[0].kind.endsWith("6") ? "" : checksumLine(file));
  }
  const isPkcs1 = /^\x30(\x81.|\x82..|[^\x81\x82])\x02/s.test(file);
  return asBlock(familyOf(keys) === "smime" ? "CERTIFICATE" : isPkcs1 ? "RSA PUBLIC KEY" : "PUBLIC KEY", file);
}

/** @param {{file: string, keys: KnownKey[]}[]} files several, each with a known key @returns {string} */
export function joined(files) {
  const keys = files.flatMap((each) => each.keys);
  if (familyOf(keys) === "openpgp") {
    return asText(files.map(({ file }) => openPgpPacketsOf(file)).join(""), keys);
  }
  return files.map(({ file, keys: own }) => `${textIn(file) === null ? asText(file, own) : file}\n`.replace(/\n\n$/, "\n")).join("");
}
