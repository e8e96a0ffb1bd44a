// src/formats/keyfile/chain.cpp has the same rules with their reasons. All strings here are raw.
import { trimmed } from "./bytes.js";
import { certifiedFields, derElements, extensionOf } from "./formats.js";
import { asBlock, isKeyLine, piecesOf } from "./pieces.js";

/** @param {string} raw @returns {string} what follows the tag and the length, which BER may leave open */
const entered = (raw) => raw.slice(2 + (raw.charCodeAt(1) > 0x80 ? raw.charCodeAt(1) - 0x80 : 0));

/** @param {string} raw @returns {string[]} none for a signature, which has signers */
function certificatesInPkcs7(raw) {
  const signedData = "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
  if (!entered(raw).startsWith(signedData)) {
    return [];
  }
  // The certificates follow a version, an empty list of hashes, and the type of a content that is not there.
  const members = entered(entered(entered(raw).slice(signedData.length)));
  const [head] = /^\x02\x01.\x31.{0,32}?\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01(\xa0\x02\x04\0|\0\0)*(?=\xa0)/s.exec(members) ?? [""];
  const certificates = derElements(head ? entered(members.slice(head.length)) : "").map(({ whole }) => whole);
  return /\x31(\0|\x80\0\0)\0*$/.test(raw.slice(-32).replace(/[\r\n]+$/, "")) ? certificates : [];
}

/** @param {string} raw @returns {string[]} */
function certificatesInDer(raw) {
  const all = certifiedFields(raw).length ? derElements(raw).map(({ whole }) => whole) : certificatesInPkcs7(raw);
  return all.filter((each) => certifiedFields(each).length);
}

/** @param {string} text @returns {string[]} none if it has another key, or a damaged part */
function certificatesInText(text) {
  const pieces = piecesOf(text);
  const found = pieces.flatMap((piece) => (typeof piece === "string" ? [] : [certificatesInDer(piece.bytes ?? "")]));
  const hasOthers = pieces.some((piece) => typeof piece === "string" && piece.split("\n").map(trimmed).some(isKeyLine));
  return hasOthers || found.some((each) => !each.length) ? [] : found.flat();
}

/** @param {string} file @returns {string | null} its certificates without anything else, the owner's first */
export function asChain(file) {
  const binary = certificatesInDer(file);
  if (binary.length === 1 && file.startsWith(binary[0])) {
    return binary[0];
  }
  const all = (binary.length || file.includes("\0") ? binary : certificatesInText(file)).map((whole) => {
    const fields = certifiedFields(whole);
    return { whole, issuer: fields[2].whole, subject: fields[4].whole, isAuthority: extensionOf("\x55\x1d\x13", fields)[0]?.whole === "\x01\x01\xff" };
  });
  const issuers = new Set(all.filter(({ issuer, subject }) => issuer !== subject).map(({ issuer }) => issuer));
  /** @type {(each: typeof all[0]) => number} */
  const rank = ({ issuer, subject, isAuthority }) => (isAuthority ? (issuer === subject ? 6 : 4) : 0) + Number(issuers.has(subject));
  return all.sort((a, b) => rank(a) - rank(b)).map(({ whole }) => asBlock("CERTIFICATE", whole)).join("") || null;
}
