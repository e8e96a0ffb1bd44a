// The framing of DER, OpenPGP and age. All strings here are raw.
import { Cursor } from "./bytes.js";

/** @typedef {{tag: string, content: string, whole: string}} DerElement */

/** @param {string} raw @returns {DerElement[]} up to the first that is cut short */
export function derElements(raw) {
  const elements = [];
  for (const cursor = new Cursor(raw); cursor.rest;) {
    const [start, tag, first] = [cursor.rest, cursor.bytes(1), cursor.number(1)];
    const content = first < 0x80 ? cursor.bytes(first) : cursor.counted(first - 0x80);
    if (!cursor.isSound || first === 0x80 || first > 0x84) {
      break;
    }
    elements.push({ tag, content, whole: start.slice(0, start.length - cursor.rest.length) });
  }
  return elements;
}

/** @param {DerElement[]} elements @returns {string} one character for each */
export function tagsOf(elements) {
  return elements.map((element) => element.tag).join("");
}

/** @typedef {{tag: number, body: string, rest: string}} Packet */

/** @param {string} raw @returns {Packet | null} null unless a whole packet of a definite length is first (RFC 9580 4.2) */
export function firstPacket(raw) {
  const cursor = new Cursor(raw);
  const header = cursor.number(1);
  const isLegacy = (header & 0x40) === 0;
  let length = cursor.number(isLegacy ? 1 << (header & 3) : 1);
  if (header < 0x80 || (isLegacy ? (header & 3) === 3 : length >= 224 && length < 255)) {
    return null;
  }
  if (!isLegacy && length >= 192) {
    length = length === 255 ? cursor.number(4) : (length - 192) * 256 + cursor.number(1) + 192;
  }
  const body = cursor.bytes(length);
  return cursor.isSound ? { tag: isLegacy ? (header >> 2) & 15 : header & 63, body, rest: cursor.rest } : null;
}

/** @param {string} raw @returns {Packet[]} up to the first that is cut short */
export function packetsIn(raw) {
  const packets = [];
  for (let packet = firstPacket(raw); packet; packet = firstPacket(packet.rest)) {
    packets.push(packet);
  }
  return packets;
}

/** @param {Packet[]} packets @returns {Map<string, Packet[]>} each primary key and what follows it, by the key's body */
export function byPrimaryKey(packets) {
  const groups = new Map();
  /** @type {Packet[]} */
  let group = [];
  for (const packet of packets) {
    if (packet.tag === 6) {
      groups.set(packet.body, group = groups.get(packet.body) ?? []);
    }
    group.push(packet);
  }
  return groups;
}

/** @param {string} text @returns {boolean} by BIP 173, without its limit on the length */
function isBech32(text) {
  const generator = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3];
  const prefix = Array.from(text.slice(0, text.lastIndexOf("1")), (letter) => letter.charCodeAt(0));
  const data = Array.from(text.slice(prefix.length + 1), (letter) => "qpzry9x8gf2tvdw0s3jn54khce6mua7l".indexOf(letter));
  let sum = 1;
  for (const value of [...prefix.map((code) => code >> 5), 0, ...prefix.map((code) => code & 31), ...data]) {
    const top = sum >> 25;
    sum = generator.reduce((total, term, bit) => total ^ ((top >> bit) & 1) * term, (sum & 0x1ffffff) << 5 ^ value);
  }
  return sum === 1 && !data.includes(-1);
}

/** @param {string} text @returns {boolean} true of a plugin's too */
export const isAgeRecipient = (text) => /^age1[a-z0-9+._-]{58,}$/.test(text) && isBech32(text);

/** @param {string} raw @returns {DerElement[]} those of RFC 5280 4.1 from the serial number on; none unless it starts with a certificate */
export function certifiedFields(raw) {
  const members = derElements(derElements(raw.startsWith("\x30") ? raw : "")[0]?.content ?? "");
  const fields = derElements(tagsOf(members) === "\x30\x30\x03" ? members[0].content : "");
  const start = tagsOf(fields).indexOf("\x02\x30\x30\x30\x30\x30");
  return start < 0 ? [] : fields.slice(start);
}

/** @param {string} type @param {string} list @returns {string[]} the value of each attribute or extension of that type */
export function valuesOf(type, list) {
  return derElements(list).map(({ content }) => derElements(content))
    .filter((parts) => parts.length > 1 && parts[0].content === type).map((parts) => parts[parts.length - 1].content);
}

/** @param {string} type @param {DerElement[]} fields of a certificate @returns {DerElement[]} the members of that extension */
export function extensionOf(type, fields) {
  /** @type {(element: string) => string} */
  const inside = (element) => derElements(element)[0]?.content ?? "";
  const last = fields[fields.length - 1];
  return derElements(inside(valuesOf(type, last.tag === "\xa3" ? inside(last.content) : "")[0] ?? ""));
}
