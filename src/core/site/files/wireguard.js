// src/formats/keyfile/wireguard.cpp has the same rule with its reasons. Few browsers have X25519, so this has RFC 7748's ladder.
import { fromBase64, toHex, trimmed } from "./bytes.js";

const prime = 2n ** 255n - 19n;
const order = 2n ** 252n + 0x14def9dea2f79cd65812631a5cf5d3edn;

/** @param {bigint} x @param {bigint} z @returns {boolean} for the point whose u is x / z */
function hasPrimeOrder(x, z) {
  let [low, high] = [[1n, 0n], [x, z]];
  for (const bit of order.toString(2)) {
    const [[x2, z2], [x3, z3]] = bit === "1" ? [high, low] : [low, high];
    const [aa, bb, da, cb] = [(x2 + z2) ** 2n, (x2 - z2) ** 2n, (x3 - z3) * (x2 + z2), (x3 + z3) * (x2 - z2)];
    const twice = [aa * bb % prime, (aa - bb) * (aa + 121665n * (aa - bb)) % prime];
    const sum = [z * (da + cb) ** 2n % prime, x * (da - cb) ** 2n % prime];
    [low, high] = bit === "1" ? [sum, twice] : [twice, sum];
  }
  return low[1] === 0n;
}

/** @param {string} text @returns {boolean} */
export function isSecretOfWireGuard(text) {
  const key = /^[A-Za-z0-9+\/]{43}=$/.test(trimmed(text)) ? fromBase64(trimmed(text)) : "";
  if (!key || key.charCodeAt(0) & 7 || key.charCodeAt(31) >> 6 !== 1) {
    return false;
  }
  const number = BigInt(`0x${toHex([...key].reverse().join(""))}`);
  return !hasPrimeOrder(number, 1n) && !hasPrimeOrder(1n + number, 1n - number);
}
