// src/formats/keyfile/wireguard.cpp has the same rule with its reasons. All strings here are raw.
import { fromBase64, fromHex, fromRaw, toHex, toRaw, trimmed } from "./bytes.js";

const prime = 2n ** 255n - 19n;
// A browser takes a secret key only in the form of RFC 8410 7.
const scalar = fromHex("302e020100300506032b656e04220420" + "a023cdd083ef5bb82f10d62e59e15a6800000000000000000000000000000050");

/** @param {string} u @returns {Promise<boolean>} it rejects for a point of small order */
async function isKeptByScalar(u) {
  const own = await crypto.subtle.importKey("pkcs8", fromRaw(scalar), "X25519", false, ["deriveBits"]);
  const point = await crypto.subtle.importKey("raw", fromRaw(u), "X25519", false, []);
  return toRaw(new Uint8Array(await crypto.subtle.deriveBits({ name: "X25519", public: point }, own, 256))) === u;
}

/** @param {string} u @returns {Promise<boolean>} */
const hasPrimeOrder = (u) => isKeptByScalar(u).catch(() => false);

/** @param {string} raw @returns {string} */
const reversed = (raw) => [...raw].reverse().join("");

/** @param {string} point of Ed25519 @returns {string} */
function montgomeryUOf(point) {
  const y = BigInt(`0x${toHex(reversed(point))}`) % prime;
  // By Fermat's little theorem, this power is the inverse.
  const inverse = [...(prime - 2n).toString(2)].reduce((power, bit) => power ** 2n * (bit === "1" ? prime + 1n - y : 1n) % prime, 1n);
  return reversed(fromHex(((1n + y) * inverse % prime).toString(16).padStart(64, "0")));
}

/** @param {string} text @returns {Promise<boolean>} */
export async function isSecretOfWireGuard(text) {
  const key = /^[A-Za-z0-9+\/]{43}=$/.test(trimmed(text)) ? fromBase64(trimmed(text)) : "";
  const isClamped = key !== "" && (key.charCodeAt(0) & 7) === 0 && key.charCodeAt(31) >> 6 === 1;
  return isClamped && !await hasPrimeOrder(key) && !await hasPrimeOrder(montgomeryUOf(key));
}
