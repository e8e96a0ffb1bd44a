// The kind and the fingerprint of each key in a file, as src/formats/keyfile/identity.cpp gives them. All strings here are raw.
import { asUnicode, asUtf8, bigEndian, decoded, digest, fromBase64, toHex, trimmed } from "./bytes.js";
import { byPrimaryKey, certifiedFields, derElements, firstPacket, packetsIn, tagsOf } from "./formats.js";
import { claimsOfOpenPgp, claimsOfSsh, claimsOfX509 } from "./holders.js";
import { firstBlock, isKeyLine, piecesOf } from "./pieces.js";
import { sshKeyOf, sshLineIn } from "./ssh.js";

/** @typedef {{kind: string, fingerprint: string, comment?: string} & import("./holders.js").Claims} KnownKey */

const rsaId = "\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01";
const algorithms = new Map([
  [rsaId, "RSA "], ["\x2a\x86\x48\xce\x38\x04\x01", "DSA "], ["\x2a\x86\x48\xce\x3d\x02\x01", "EC "],
  ["\x2b\x65\x6e", "X25519 "], ["\x2b\x65\x6f", "X448 "], ["\x2b\x65\x70", "Ed25519 "], ["\x2b\x65\x71", "Ed448 "],
]);

/** @param {string} blob @param {string} comment @returns {Promise<KnownKey[]>} */
async function sshKeyIn(blob, comment) {
  const key = sshKeyOf(blob);
  if (!key) {
    return [];
  }
  const hash = await digest("SHA-256", [key.type, ...key.fields].map((field) => bigEndian(field.length, 4) + field).join(""));
  const kind = `OpenSSH ${key.label}${key.certificate ? "-CERT" : ""}`;
  return [{ kind, fingerprint: "SHA256:" + btoa(hash).replace("=", ""), comment: asUnicode(comment), ...(key.certificate && claimsOfSsh(key.certificate)) }];
}

/** @param {string} line @param {string} above @returns {Promise<KnownKey[]>} */
async function keyOn(line, above) {
  if (!isKeyLine(line)) {
    return [];
  }
  const words = sshLineIn(line);
  if (words) {
    return sshKeyIn(fromBase64(words.letters), words.comment);
  }
  const fingerprint = line.length <= 100 ? line : toHex(await digest("SHA-256", line)).toUpperCase();
  return [{ kind: "age", fingerprint, comment: above.startsWith("#") ? asUnicode(trimmed(above.slice(1))) : "" }];
}

/** @param {string} tag @param {string} content @returns {string} */
function der(tag, content) {
  const length = bigEndian(content.length, 4).replace(/^\0{1,3}/, "");
  return tag + (content.length < 0x80 ? "" : String.fromCharCode(0x80 + length.length)) + length + content;
}

/** @param {string} raw @returns {Promise<KnownKey[]>} */
async function derKeyIn(raw) {
  const [outer] = derElements(raw.startsWith("\x30") ? raw : "");
  const members = derElements(outer?.content ?? "");
  const first = derElements(members[0]?.content ?? "");
  const hash = toHex(await digest("SHA-256", outer?.whole ?? ""));
  if (tagsOf(members) === "\x30\x03" && first[0]?.tag === "\x06") {
    return [{ kind: `${algorithms.get(first[0].content) ?? ""}public key`, fingerprint: hash }];
  }
  if (tagsOf(members) === "\x02\x02" && members[0].content.length >= 64 && /^(?![\x02\x05]$).{0,8}$/s.test(members[1].content)) {
    return derKeyIn(der("\x30", der("\x30", der("\x06", rsaId) + "\x05\0") + der("\x03", "\0" + outer.whole)));
  }
  const fields = certifiedFields(raw);
  return fields.length ? [{ kind: "X.509 certificate", fingerprint: hash.toUpperCase().replace(/..(?!$)/g, "$&:"), ...claimsOfX509(fields) }] : [];
}

/** @param {string} text @returns {Promise<KnownKey[]>} */
async function keysInText(text) {
  const found = piecesOf(text).flatMap((piece) => {
    if (typeof piece === "string") {
      return piece.split("\n").map(trimmed).map((line, index, lines) => keyOn(line, lines[index - 1] ?? ""));
    }
    return piece.label === "SSH2 PUBLIC KEY" ? sshKeyIn(piece.bytes ?? "", piece.comment) : derKeyIn(piece.bytes ?? "");
  });
  return (await Promise.all(found)).flat();
}

/** @param {string} file @returns {string} the packets of binary and armoured parts alike; empty if any is damaged */
export function openPgpPacketsOf(file) {
  const isText = decoded(file) !== null;
  let packets = "";
  for (let rest = file; (rest = rest.replace(/^[ \t\r\n]+/, ""));) {
    const packet = isText ? null : firstPacket(rest);
    if (packet && (packets || [2, 5, 6, 10].includes(packet.tag))) {
      packets += rest.slice(0, rest.length - packet.rest.length);
      rest = packet.rest;
      continue;
    }
    const [words, block] = firstBlock(rest);
    const isArmour = block && block.label.startsWith("PGP ") && !block.label.includes("MESSAGE");
    if ((packets && (words.includes("\0") || (!isText && /^[\x80-\xff]/.test(words)))) || (isArmour && block.bytes === null)) {
      return "";
    }
    packets += isArmour ? block.bytes : "";
    rest = block?.rest ?? "";
  }
  return packets;
}

/** @param {string} file @returns {Promise<KnownKey[]>} */
async function openPgpKeysIn(file) {
  const packets = packetsIn(openPgpPacketsOf(file));
  const certificates = byPrimaryKey(packets);
  const bodies = [...certificates.keys()];
  if (packets.length < 2 || packets[packets.length - 1].rest || packets.some(({ tag }) => [5, 7, 8].includes(tag)) ||
      !bodies.every((body) => /^[\x04-\x06].{6}/s.test(body))) {
    return [];
  }
  return Promise.all(bodies.map(async (body) => {
    const version = body.charCodeAt(0);
    const framed = String.fromCharCode(0x95 + version) + bigEndian(body.length, version === 4 ? 2 : 4) + body;
    const fingerprint = toHex(await digest(version === 4 ? "SHA-1" : "SHA-256", framed)).toUpperCase();
    return { kind: `OpenPGP version ${version}`, fingerprint, ...claimsOfOpenPgp(certificates.get(body) ?? [], fingerprint) };
  }));
}

/** @param {string} file @returns {Promise<KnownKey[]>} none if its format is unknown */
export async function identify(file) {
  const text = asUtf8(file);
  return [...await openPgpKeysIn(text), ...await derKeyIn(file), ...await keysInText(text)];
}
