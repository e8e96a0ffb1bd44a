// A key file as a person has saved it, made into what its programs read, as in src/formats/keyfile/tidy.cpp. Files are raw text here.
import { asUtf8, decoded, trimmed } from "./bytes.js";
import { asChain } from "./chain.js";
import { derElements, packetsIn } from "./formats.js";
import { withMendedLines } from "./mending.js";
import { isKeyLine, piecesOf } from "./pieces.js";
import { isPrivateKey } from "./secrets.js";
import { areSshOptions, splitSshLine, sshLineIn, sshTypeIn } from "./ssh.js";

const opening = /^(----[- ]BEGIN |ssh-|ecdsa-sha2-|sk-ssh-|sk-ecdsa-|age1|untrusted comment:)/;

/** @param {string} text @returns {string[]} */
const linesOf = (text) => text.split("\n").map(trimmed);

/** @param {string} file @returns {Promise<string>} a file of no known format byte for byte, and one with a private key too */
export async function tidied(file) {
  const text = asUtf8(file).replace(/\r\n?/g, "\n").replaceAll("\xef\xbb\xbf", "").replaceAll("\xc2\xa0", " ");
  let result = asChain(file.startsWith("\x30") && decoded(file) === null ? file : text);
  if (result === null && decoded(text) !== null && !text.includes("\0") &&
      linesOf(text).some((line) => opening.test(line) || sshLineIn(line) || sshTypeIn(line))) {
    const mended = withMendedLines(text);
    const hasKey = piecesOf(mended).some((piece) => (typeof piece === "string" ? linesOf(piece).some(isKeyLine) : piece.bytes));
    result = trimmed(hasKey ? mended : text) + (/[ \t\n]$/.test(text) ? "\n" : "");
  }
  return result === null || (result !== file && await isPrivateKey(file)) ? file : result;
}

/** @param {string} line @returns {boolean} */
function isClutter(line) {
  if (!isKeyLine(line)) {
    return line !== "" && !line.startsWith("#");
  }
  const before = sshLineIn(line)?.before;
  return splitSshLine(line)?.length !== 1 || Boolean(before && !areSshOptions(before));
}

/** @param {string} file tidied, with a known key @returns {boolean} whether it has more than keys and their comments */
export function hasClutter(file) {
  const isBinary = decoded(file) === null;
  const behindDer = isBinary && file.startsWith("\x30") ? file.slice(derElements(file)[0]?.whole.length) : null;
  const text = behindDer ?? (isBinary ? packetsIn(file).pop()?.rest : null) ?? file;
  return piecesOf(text).some((piece) => (typeof piece === "string" ? linesOf(piece).some(isClutter) : piece.bytes === null));
}
