// src/formats/keyfile/mending.cpp has the same rules with their reasons. All strings here are raw.
import { trimmed } from "./bytes.js";
import { isAgeRecipient } from "./formats.js";
import { piecesOf } from "./pieces.js";
import { isLikeSshType, splitSshLine, sshKeyInBase64, sshKeyOf, sshLineIn, sshTypeIn } from "./ssh.js";

// The two words that are not ASCII are the Spanish and the Japanese one, in UTF-8.
const passwordNote = new RegExp("(^|[^a-z0-9])((password|passphrase|passwd|passwort|kennwort|mot de passe|contrase\xc3\xb1a|pwd)[^a-z]|" +
  "(\xe3\x83\x91\xe3\x82\xb9\xe3\x83\xaf\xe3\x83\xbc\xe3\x83\x89|(pass|pw|pin)[:=]|pw ).)", "is");

/** @param {string[]} lines @param {number} next @param {string} comment @param {number} width @returns {[string, number]} */
function wrappedComment(lines, next, comment, width) {
  for (; next < lines.length; comment += trimmed(lines[next++])) {
    const line = trimmed(lines[next]);
    const isAccount = !comment && line.includes("@") && !line.includes(" ");
    if (/^(#|AAAA)/.test(line) || isLikeSshType(line) || sshLineIn(line) || (lines[next - 1].replace("\n", "").length !== width && !isAccount)) {
      break;
    }
  }
  return [comment, next];
}

/** @param {string[]} lines @param {number} first @returns {[string, number] | null} a key as one line, and the number of the next line */
function wrappedKey(lines, first) {
  const line = trimmed(lines[first]);
  const start = sshLineIn(line)?.start ?? (line.startsWith("AAAA") ? 0 : line.length);
  if (start === line.length && !isLikeSshType(line.split(/[ \t]/).pop() ?? "")) {
    return null;
  }
  let [letters, words, next] = ["", line.slice(start), first + 1];
  for (let pieces = 1; letters.length < 16384; pieces++) {
    const followsSpace = pieces > 1 && words !== "";
    words ||= trimmed(lines[next++] ?? "");
    const [piece] = words.split(/[ \t]/, 1);
    words = trimmed(words.slice(piece.length));
    if (!piece || (pieces > 1 && sshTypeIn(piece))) {
      break;
    }
    if (sshKeyInBase64(letters += piece) && !(followsSpace && pieces === 2)) {
      const [comment, end] = next > first + 1 ? wrappedComment(lines, next, words, line.length) : [words, next];
      return pieces > 1 || next > first + 1 ? [trimmed(`${trimmed(line.slice(0, start))} ${letters} ${comment}`), end] : null;
    }
    if ((pieces > 1 && piece.length < 16) || (letters.length >= 96 && !sshTypeIn(letters))) {
      break;
    }
  }
  return null;
}

/** @param {string} line @returns {string} the line as it is, unless it is an SSH key */
function asSshLine(line) {
  const whole = trimmed(`${sshTypeIn(line)} ${line}`);
  const words = sshLineIn(whole);
  if (!words || !sshKeyInBase64(words.letters)) {
    return line;
  }
  return passwordNote.test(words.comment) ? whole.slice(0, words.start + words.letters.length) : whole;
}

/** @param {string} line @returns {string[] | null} */
function asSshLines(line) {
  const lines = (splitSshLine(line) ?? []).map(asSshLine);
  return sshLineIn(lines[0] ?? "") ? lines : null;
}

/** @param {string} line @returns {string[] | null} */
function asAgeLines(line) {
  const [, all, comment] = /^([^#]*)#?(.*)$/s.exec(line) ?? ["", "", ""];
  const recipients = trimmed(all).split(/(?=age1)/).map((word) => word.split(/[ \t,;|]+$/)[0]);
  return recipients.every(isAgeRecipient) ? [...(trimmed(comment) && !passwordNote.test(comment) ? [`#${comment}`] : []), ...recipients] : null;
}

/** @param {string} mended what comes before @param {string} text without blocks @returns {string} */
function withLines(mended, text) {
  const lines = text.match(/[^\n]*\n|[^\n]+/g) ?? [];
  for (let at = 0; at < lines.length;) {
    const line = trimmed(lines[at]);
    const recipients = line.startsWith("age1") ? asAgeLines(line) : null;
    const [whole, next] = (recipients || line.startsWith("#") ? null : wrappedKey(lines, at)) ?? [line, at + 1];
    const keys = recipients ?? (line.startsWith("#") ? null : asSshLines(whole));
    if (keys) {
      mended += `${mended && !mended.endsWith("\n") ? "\n" : ""}${keys.join("\n")}\n`;
    } else if (!passwordNote.test(line) || /AAAA|age1/.test(line)) {
      mended += lines.slice(at, next).join("");
    }
    at = next;
  }
  return mended;
}

/** @param {string} text @returns {string} with each SSH key and age recipient on a line of its own, and no note of a password */
export function withMendedLines(text) {
  let mended = "";
  let followsSsh = false;
  for (const piece of piecesOf(text)) {
    if (typeof piece === "string") {
      mended = withLines(mended, followsSsh ? piece.replace(/^[ \t\r]*(\n|$)/, "") : piece);
    } else if ((followsSsh = piece.label === "SSH2 PUBLIC KEY" && sshKeyOf(piece.bytes ?? "") !== null)) {
      mended = withLines(mended, `${btoa(piece.bytes ?? "")} ${piece.comment}`);
    } else {
      mended += (mended.endsWith("-") ? "\n" : "") + piece.text;
    }
  }
  return mended;
}
