// The lines and the blocks of a text, as src/formats/keyfile/found_keys.cpp parts them. All strings here are raw.
import { fromBase64, trimmed } from "./bytes.js";
import { isAgeRecipient } from "./formats.js";
import { sshKeyInBase64, sshLineIn, sshTypeIn } from "./ssh.js";

/** @typedef {{text: string, label: string, bytes: string | null, comment: string, rest: string}} Block null bytes if it is damaged */

/** @param {string} text @returns {[string, Block | null]} what comes before the first BEGIN line, and that block */
export function firstBlock(text) {
  const start = text.search(/----[- ]BEGIN /);
  if (start < 0) {
    return [text, null];
  }
  const [opening, name] = /^.{11}([^-\r\n]*).*/.exec(text.slice(start)) ?? ["", ""];
  const inside = text.slice(start + opening.length);
  const length = inside.search(/[\r\n][ \t]*-|$/);
  const end = /^[ \t\r\n]*(-----END [^-]*-{0,5}|---- END [^-]*-{0,4})/.exec(inside.slice(length));
  const body = name.startsWith("SSH2") ? inside.slice(0, length).replace(/\\(\r\n?|\n)/g, "") : inside.slice(0, length);
  const letters = body.split(/[\r\n]/).map(trimmed).filter((line) => !/:|^=....$/.test(line)).join("").replace(/[ \t]/g, "");
  const isSound = end && letters.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(letters);
  const comment = trimmed(/^comment:(.*)$/im.exec(body)?.[1] ?? "").replace(/^"(.*)"$/, "$1");
  const rest = inside.slice(length + (end?.[0].length ?? 0));
  const whole = text.slice(start, text.length - rest.length);
  return [text.slice(0, start), { text: whole, label: trimmed(name), bytes: isSound ? fromBase64(letters) : null, comment, rest }];
}

/** @param {string} text @returns {(string | Block)[]} the blocks, and the runs of lines around them */
export function piecesOf(text) {
  const pieces = [];
  for (let rest = text; rest;) {
    const [lines, block] = firstBlock(rest);
    pieces.push(lines, ...(block ? [block] : []));
    rest = block?.rest ?? "";
  }
  return pieces;
}

/** @param {string} line without spaces at its ends @returns {boolean} */
export function isKeyLine(line) {
  const words = line.startsWith("#") ? null : sshLineIn(line);
  return isAgeRecipient(line) || Boolean(words && sshTypeIn(words.letters) === words.type && sshKeyInBase64(words.letters));
}

/** @param {string} label @param {string} bytes @param {string} [head] @param {string} [foot] @returns {string} */
export function asBlock(label, bytes, head = "", foot = "") {
  return `-----BEGIN ${label}-----\n${head}${btoa(bytes).replace(/.{1,64}/g, "$&\n")}${foot}-----END ${label}-----\n`;
}
