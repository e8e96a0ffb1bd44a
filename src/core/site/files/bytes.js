// Binary data is kept as "raw" text here, with one character for each byte, so that patterns can be used on it.

/** @param {Uint8Array} bytes @returns {string} */
export function toRaw(bytes) {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

/** @param {string} raw @returns {Uint8Array} */
export function fromRaw(raw) {
  return Uint8Array.from(raw, (character) => character.charCodeAt(0));
}

/** @param {string} text @returns {string} raw, and empty if the text is not base64 */
export function fromBase64(text) {
  try {
    return atob(text);
  } catch {
    return "";
  }
}

/** @param {string} raw @returns {string} */
export function toHex(raw) {
  return Array.from(raw, (byte) => byte.charCodeAt(0).toString(16).padStart(2, "0")).join("");
}

/** @param {string} digits @returns {string} raw */
export function fromHex(digits) {
  return digits.replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16)));
}

/** @param {number} value @param {number} width @returns {string} raw */
export function bigEndian(value, width) {
  return fromHex(value.toString(16).padStart(2 * width, "0").slice(-2 * width));
}

/** @param {string} name @param {string} raw @returns {Promise<string>} raw */
export async function digest(name, raw) {
  return toRaw(new Uint8Array(await crypto.subtle.digest(name, fromRaw(raw))));
}

/** @param {string} raw @param {string} encoding @returns {string | null} null if it is not such text */
export function decoded(raw, encoding = "utf-8") {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(fromRaw(raw));
  } catch {
    return null;
  }
}

/** @param {string} raw @returns {string} for showing: a byte that is not UTF-8 becomes U+FFFD */
export const asUnicode = (raw) => new TextDecoder().decode(fromRaw(raw));

/** @param {string} raw @returns {string} raw: UTF-8 without a byte-order mark, if it was text in any encoding */
export function asUtf8(raw) {
  const isLittleEndian = /^(\xff\xfe|[^\0]\0[^\0]\0)/.test(raw);
  if (!isLittleEndian && !/^(\xfe\xff|\0[^\0]\0[^\0])/.test(raw)) {
    return raw.replace(/^\xef\xbb\xbf/, "");
  }
  const text = decoded(raw, isLittleEndian ? "utf-16le" : "utf-16be");
  return text === null ? raw : toRaw(new TextEncoder().encode(text));
}

/** @param {string} raw @returns {string} trim() would also take bytes that are spaces only as characters */
export function trimmed(raw) {
  let [start, end] = [0, raw.length];
  while (start < end && " \t\r\n".includes(raw[start])) start++;
  while (start < end && " \t\r\n".includes(raw[end - 1])) end--;
  return raw.slice(start, end);
}

/** Reads binary fields in turn. Past the end it gives empty ones and remembers that. */
export class Cursor {
  /** @param {string} raw */
  constructor(raw) {
    this.rest = raw;
    this.isSound = true;
  }

  /** @param {number} count @returns {string} */
  bytes(count) {
    this.isSound &&= count <= this.rest.length;
    const taken = this.isSound ? this.rest.slice(0, count) : "";
    this.rest = this.isSound ? this.rest.slice(count) : "";
    return taken;
  }

  /** @param {number} width @returns {number} */
  number(width) {
    return parseInt(toHex(this.bytes(width)) || "0", 16);
  }

  /** @param {number} width @returns {string} a field with its length in front */
  counted(width) {
    return this.bytes(this.number(width));
  }
}
