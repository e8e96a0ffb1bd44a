// What the page does with a key file, whose bytes are otherwise opaque. Files are raw text here: see bytes.js.
import { asUtf8, bigEndian, decoded, trimmed } from "./bytes.js";

/** @typedef {import("./identity.js").KnownKey} KnownKey */

const openPgpSelector = document.body.dataset.openpgpSelector ?? "openpgp";
export const usualSelectors = ["default", "ssh", "openpgp", openPgpSelector, "age", "smime"];

// By how the kind starts, as in src/formats/keyfile/usual_selectors.cpp.
const families = [["OpenSSH ", "ssh"], ["OpenPGP ", "openpgp"], ["age", "age"], ["X.509 ", "smime"]];
const keyLine = /^[ \t]*(----[- ]BEGIN |ssh-|ecdsa-sha2-|sk-ssh-|sk-ecdsa-|age1|untrusted comment:)| AAAA([BC]3NzaC1|E2VjZHNh)/m;

/**
 * A key in a text format loses what an editor added, as in src/formats/keyfile/tidy.cpp. Any other file is taken byte for byte.
 * @param {string} file @returns {string}
 */
export function tidied(file) {
  const text = asUtf8(file).replace(/\r\n?/g, "\n").replaceAll("\n\xef\xbb\xbf", "\n").replaceAll("\xc2\xa0", " ");
  if (decoded(text) === null || text.includes("\0") || !keyLine.test(text)) {
    return file;
  }
  return trimmed(text) + (/[ \t\n]$/.test(text) ? "\n" : "");
}

/** @param {KnownKey[]} keys @returns {string} ssh, openpgp, age or smime; empty for any other file, or a mixed one */
export function familyOf(keys) {
  return families.find(([start]) => keys.length && keys.every(({ kind }) => kind.startsWith(start)))?.[1] ?? "";
}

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
  const lines = btoa(file).replace(/.{1,64}/g, "$&\n");
  /** @param {string} label @param {string} body @returns {string} */
  const block = (label, body) => `-----BEGIN ${label}-----\n${body}-----END ${label}-----\n`;
  if (textIn(file) !== null || !keys.length) {
    return textIn(file) ?? lines;
  }
  if (familyOf(keys) === "openpgp") {
    return block("PGP PUBLIC KEY BLOCK", `\n${lines}${keys[0].kind.endsWith("6") ? "" : checksumLine(file)}`);
  }
  const isPkcs1 = /^\x30(\x81.|\x82..|[^\x81\x82])\x02/s.test(file);
  return block(familyOf(keys) === "smime" ? "CERTIFICATE" : isPkcs1 ? "RSA PUBLIC KEY" : "PUBLIC KEY", lines);
}
