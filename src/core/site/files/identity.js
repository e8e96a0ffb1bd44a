// The kind and the fingerprint of each key in a file, as src/formats/keyfile/identity.cpp gives them. All strings here are raw.
import { asUtf8, bigEndian, Cursor, decoded, digest, fromBase64, toHex, trimmed } from "./bytes.js";
import { byPrimaryKey, derElements, firstPacket, isBech32, packetsIn, sshTypes, tagsOf } from "./formats.js";
import { claimsOfOpenPgp, claimsOfSsh, claimsOfX509 } from "./holders.js";

/** @typedef {{kind: string, fingerprint: string} & import("./holders.js").Claims} KnownKey */
/** @typedef {{label: string, bytes: string | null, rest: string}} Block null bytes if it is damaged */

const blockStart = /----[- ]BEGIN /;
const rsaId = "\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01";
const algorithms = new Map([
  [rsaId, "RSA "], ["\x2a\x86\x48\xce\x38\x04\x01", "DSA "], ["\x2a\x86\x48\xce\x3d\x02\x01", "EC "],
  ["\x2b\x65\x6e", "X25519 "], ["\x2b\x65\x6f", "X448 "], ["\x2b\x65\x70", "Ed25519 "], ["\x2b\x65\x71", "Ed448 "],
]);

/** @param {string} text @returns {[string, Block | null]} what comes before the first BEGIN line, and that block */
function firstBlock(text) {
  const start = text.search(blockStart);
  if (start < 0) {
    return [text, null];
  }
  const [opening, name] = /^.{11}([^-\r\n]*).*/.exec(text.slice(start)) ?? ["", ""];
  const inside = text.slice(start + opening.length);
  const length = inside.search(/[\r\n][ \t]*-|$/);
  const end = /^[ \t\r\n]*----[- ]END [^-]*-{0,5}/.exec(inside.slice(length));
  const body = name.startsWith("SSH2") ? inside.slice(0, length).replace(/\\(\r\n?|\n)/g, "") : inside.slice(0, length);
  const letters = body.split(/[\r\n]/).map(trimmed).filter((line) => !/:|^=....$/.test(line)).join("").replace(/[ \t]/g, "");
  const isSound = end && letters.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(letters);
  const rest = inside.slice(length + (end?.[0].length ?? 0));
  return [text.slice(0, start), { label: trimmed(name), bytes: isSound ? fromBase64(letters) : null, rest }];
}

/** @param {string} blob @returns {Promise<KnownKey[]>} */
async function sshKeyIn(blob) {
  const cursor = new Cursor(blob);
  const given = cursor.counted(4);
  const name = given.replace(/-cert-v01@openssh\.com$/, given.startsWith("sk-") ? "@openssh.com" : "");
  const isCertificate = name !== given;
  const [label, count] = sshTypes.get(name) ?? ["", 0];
  const fields = Array.from({ length: count + (isCertificate ? 1 : 0) }, () => cursor.counted(4)).slice(-count);
  if (!label || !cursor.isSound || (cursor.rest !== "") !== isCertificate) {
    return [];
  }
  const hash = await digest("SHA-256", [name, ...fields].map((field) => bigEndian(field.length, 4) + field).join(""));
  const fingerprint = "SHA256:" + btoa(hash).replace("=", "");
  return [{ kind: `OpenSSH ${label}${isCertificate ? "-CERT" : ""}`, fingerprint, ...(isCertificate && claimsOfSsh(cursor)) }];
}

/** @param {string} line @returns {Promise<KnownKey[]>} */
async function keyOn(line) {
  if (/^age1[a-z0-9]{58,}$/.test(line) && isBech32(line)) {
    return [{ kind: "age", fingerprint: line.length <= 100 ? line : "" }];
  }
  const words = line.startsWith("#") ? [] : line.match(/(?:\\"|"(?:\\"|[^"])*"?|[^ \t\r"])+/g) ?? [];
  const blobs = words.map((word) => (word.startsWith("AAAA") && word.length % 4 === 0 ? fromBase64(word) : ""));
  return sshKeyIn(blobs.find((blob, index) => blob && new Cursor(blob).counted(4) === words[index - 1]) ?? "");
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
  const start = tagsOf(first).indexOf("\x02\x30\x30\x30\x30\x30");
  return tagsOf(members) === "\x30\x30\x03" && start >= 0
    ? [{ kind: "X.509 certificate", fingerprint: hash.toUpperCase().replace(/..(?!$)/g, "$&:"), ...claimsOfX509(first.slice(start)) }]
    : [];
}

/** @param {string} text @returns {Promise<KnownKey[]>} */
async function keysInText(text) {
  const found = [];
  for (let rest = text; rest;) {
    const [lines, block] = firstBlock(rest);
    found.push(...lines.split("\n").map(trimmed).filter((line) => /AAAA|^age1/.test(line)).map(keyOn));
    found.push(block?.bytes ? (block.label === "SSH2 PUBLIC KEY" ? sshKeyIn : derKeyIn)(block.bytes) : []);
    rest = block?.rest ?? "";
  }
  return (await Promise.all(found)).flat();
}

/** @param {string} file @returns {string} the packets of binary and armoured parts alike; empty if any is damaged */
function openPgpPacketsOf(file) {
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
