// What the page needs to know about keys. They are otherwise opaque bytes.

/** @param {Uint8Array} bytes @returns {string} one character a byte */
function asBinaryText(bytes) {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

/** @param {Uint8Array} bytes @returns {string} */
export function toBase64(bytes) {
  return btoa(asBinaryText(bytes));
}

/** @param {string} text @returns {Uint8Array} empty if the text is not base64 */
export function fromBase64(text) {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    return new Uint8Array();
  }
}

/** @param {Uint8Array} bytes @returns {string} */
function decodeText(bytes) {
  const isLittleEndian = bytes[0] === 0xff || bytes[1] === 0;
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  return new TextDecoder(isLittleEndian ? "utf-16le" : isBigEndian ? "utf-16be" : "utf-8").decode(bytes);
}

/**
 * A key in a text format loses what an editor added. Any other file is taken byte for byte.
 * @param {Uint8Array} bytes @returns {Uint8Array}
 */
export function tidied(bytes) {
  const text = decodeText(bytes);
  if (!/^\s*(----[- ]BEGIN |ssh-|ecdsa-sha2-|sk-ssh-|sk-ecdsa-|age1)/.test(text) || text.includes("\ufffd")) {
    return bytes;
  }
  return new TextEncoder().encode(text.trim().replace(/\r\n?/g, "\n") + (/\s$/.test(text) ? "\n" : ""));
}

/** @param {Uint8Array} bytes @returns {boolean} */
function isPrivateDer(bytes) {
  const lengthBytes = bytes[1] > 0x80 ? bytes[1] - 0x80 : 0;
  const length = lengthBytes ? bytes.subarray(2, 2 + lengthBytes).reduce((sum, byte) => sum * 256 + byte, 0) : bytes[1];
  // A version number comes first in PKCS #1, #8 and #12 and SEC 1, and a password scheme in encrypted PKCS #8.
  return bytes[0] === 0x30 && length === bytes.length - 2 - lengthBytes &&
    /^(\x02\x01[\x00-\x03]|\x30.\x06.\x2a\x86\x48\x86\xf7\x0d\x01[\x05\x0c])/s
      .test(asBinaryText(bytes.subarray(2 + lengthBytes, 20)));
}

/** @param {Uint8Array} bytes @returns {boolean} whether they are whole packets, and one holds a secret key */
function isSecretOpenPgp(bytes) {
  let isSecret = false;
  let at = 0;
  while (at < bytes.length && bytes[at] & 0x80) {
    const [head, first] = [bytes[at], bytes[at + 1]];
    const isNewFormat = (head & 0x40) !== 0;
    const width = isNewFormat ? (first < 192 ? 1 : first < 224 ? 2 : 5) : 1 << (head & 3);
    const number = bytes.subarray(at + (width === 5 ? 2 : 1), at + 1 + width).reduce((sum, byte) => sum * 256 + byte, 0);
    const tag = isNewFormat ? head & 0x3f : (head >> 2) & 0x0f;
    at += 1 + width;
    isSecret ||= (tag === 5 || tag === 7) && bytes[at] >= 3 && bytes[at] <= 6;
    at += isNewFormat && width === 2 ? number - 0xc000 + 192 : number;
  }
  return isSecret && at === bytes.length;
}

/** @param {Uint8Array} bytes @returns {boolean} */
function looksPrivate(bytes) {
  const text = decodeText(bytes);
  return /BEGIN [A-Z0-9 ]*(PRIVATE|SECRET) KEY|AGE-SECRET-KEY-|PuTTY-User-Key-File-|^openssh-key-v1/.test(text) ||
    (/"kty"/.test(text) && /"(d|k|priv)"\s*:/.test(text)) || isPrivateDer(bytes) || isSecretOpenPgp(bytes);
}

/** @param {Uint8Array} bytes @returns {boolean} also if it was pasted as base64, without its BEGIN line */
export function isPrivateKey(bytes) {
  return looksPrivate(bytes) || looksPrivate(fromBase64(decodeText(bytes)));
}

/** @param {Uint8Array} bytes @returns {Promise<string>} the same as `dka lookup` shows */
export async function fingerprintOf(bytes) {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return "SHA256:" + Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
