// Whom a certificate says that it is for, and until when. Nothing is verified. Its holders are those that
// src/formats/keyfile/holders.cpp gives, less revoked user IDs. All strings that go in are raw.
import { asUnicode, Cursor, toHex } from "./bytes.js";
import { derElements, extensionOf, valuesOf } from "./formats.js";

/**
 * @typedef {{holders?: string[], certificateId?: string, expires?: number, isRevoked?: boolean, isSpent?: boolean}} Claims
 * `expires` is Infinity for never. `isSpent` says that it had subkeys for encryption, and all are expired or revoked.
 */
/** @typedef {{type: number, created: number, keyLifetime: number, encrypts: boolean, issuers: string[]}} Signature */

/** @param {string} area @returns {[number, string][]} the type and the data of each (RFC 9580 5.2.3.7) */
function subpacketsIn(area) {
  /** @type {[number, string][]} */
  const subpackets = [];
  for (const cursor = new Cursor(area); cursor.rest;) {
    const first = cursor.number(1);
    const data = cursor.bytes(first < 192 ? first : first < 255 ? (first - 192) * 256 + cursor.number(1) + 192 : cursor.number(4));
    subpackets.push([data.charCodeAt(0) & 0x7f, data.slice(1)]);
  }
  return subpackets;
}

/** @param {string} body @returns {Signature} */
function signatureIn(body) {
  const cursor = new Cursor(body);
  const [version, type] = [cursor.number(1), cursor.number(1), cursor.bytes(2)];
  const [signed, unsigned] = [0, 1].map(() => subpacketsIn(version < 4 ? "" : cursor.counted(version === 6 ? 4 : 2)));
  /** @param {number} wanted @returns {number} */
  const number = (wanted) => new Cursor(new Map(signed).get(wanted) ?? "").number(4);
  const issuers = [...signed, ...unsigned].filter(([kind]) => kind === 16 || kind === 33);
  return {
    type: version < 4 ? -1 : type, created: number(2), keyLifetime: number(9),
    encrypts: ((new Map(signed).get(27) ?? "").charCodeAt(0) & 0x0c) !== 0,
    issuers: issuers.map(([kind, data]) => toHex(data.slice(kind === 33 ? 1 : 0)).toUpperCase()),
  };
}

/** @param {Signature[]} signatures @returns {Signature | undefined} */
function latestOf(signatures) {
  return [...signatures].sort((a, b) => a.created - b.created).pop();
}

/** @param {string} body of a key @param {number | undefined} lifetime @returns {number} */
const endOf = (body, lifetime) => (lifetime ? 1000 * (new Cursor(body.slice(1)).number(4) + lifetime) : Infinity);

/** @param {Map<string, Signature[]>} onSubkeys @returns {boolean} */
function areSpent(onSubkeys) {
  const forEncryption = [...onSubkeys].filter(([, all]) => all.some(({ encrypts }) => encrypts));
  return forEncryption.length > 0 && forEncryption.every(([body, all]) =>
    all.some(({ type }) => type === 0x28) || endOf(body, latestOf(all)?.keyLifetime) < Date.now());
}

/**
 * The expiry is the one that GnuPG would find.
 * @param {import("./formats.js").Packet[]} packets the primary key, and all that belongs to it
 * @param {string} fingerprint @returns {Claims}
 */
export function claimsOfOpenPgp(packets, fingerprint) {
  /** @param {string} issuer @returns {boolean} */
  const isItself = (issuer) => fingerprint.startsWith(issuer) || fingerprint.endsWith(issuer);
  /** @type {Map<string, Signature[]>} by user ID */
  const onUserIds = new Map();
  /** @type {Map<string, Signature[]>} by the subkey's body */
  const onSubkeys = new Map();
  /** @type {Signature[]} */
  const onKey = [];
  let signatures = onKey;
  for (const { tag, body } of packets) {
    const signature = tag === 2 ? signatureIn(body) : null;
    if (signature && (!signature.issuers.length || signature.issuers.some(isItself))) {
      ([0x1f, 0x20].includes(signature.type) ? onKey : signatures).push(signature);
    } else if (tag === 13 || tag === 14) {
      const parts = tag === 13 ? onUserIds : onSubkeys;
      parts.set(body, signatures = parts.get(body) ?? []);
    } else if (tag === 17) {
      signatures = [];
    }
  }
  const userIds = [...onUserIds].map(([name, all]) => ({ name, latest: latestOf(all) }));
  const bindings = userIds.flatMap(({ latest }) => (latest?.keyLifetime && latest.type !== 0x30 ? latest : []));
  const lifetime = latestOf(onKey.filter(({ type }) => type === 0x1f))?.keyLifetime || latestOf(bindings)?.keyLifetime;
  return {
    holders: userIds.filter(({ latest }) => latest?.type !== 0x30).map(({ name }) => asUnicode(name)),
    expires: endOf(packets[0].body, lifetime),
    isRevoked: onKey.some(({ type }) => type === 0x20),
    isSpent: areSpent(onSubkeys) && !userIds.some(({ latest }) => latest?.encrypts),
  };
}

/** @param {import("./formats.js").DerElement[]} fields those of RFC 5280 4.1, from the serial number on @returns {Claims} */
export function claimsOfX509(fields) {
  const [validity, subject] = [fields[3], fields[4]];
  const alternatives = extensionOf("\x55\x1d\x11", fields);
  const addresses = [
    ...alternatives.filter(({ tag }) => tag === "\x81").map(({ content }) => content),
    ...derElements(subject.content).flatMap(({ content }) => valuesOf("\x2a\x86\x48\x86\xf7\x0d\x01\x09\x01", content)),
  ];
  const end = derElements(validity.content)[1]?.content ?? "";
  const digits = end.length === 13 ? (end < "50" ? "20" : "19") + end : end;
  const expires = Date.parse(digits.replace(/^(....)(..)(..)(..)(..)(..)Z$/, "$1-$2-$3T$4:$5:$6Z"));
  return { holders: [...new Set(addresses)].map(asUnicode), expires: digits.startsWith("9999") ? Infinity : expires || undefined };
}

/** @param {import("./ssh.js").SshCertificate} certificate @returns {Claims} */
export function claimsOfSsh({ id, principals, validBefore }) {
  const expires = Number.isNaN(new Date(1000 * validBefore).getTime()) ? Infinity : 1000 * validBefore;
  return { holders: principals.map(asUnicode), certificateId: asUnicode(id), expires };
}
