// SSH's keys and the lines that they stand on, as src/formats/keyfile/ssh.cpp and ssh_line.cpp read them. All strings here are raw.
import { Cursor, fromBase64, trimmed } from "./bytes.js";

/** @type {Map<string, [string, number]>} what ssh-keygen calls each type, and how many fields its public key has */
export const sshTypes = new Map([
  ["ssh-ed25519", ["ED25519", 1]],
  ["ssh-rsa", ["RSA", 2]],
  ["ssh-dss", ["DSA", 4]],
  ["ecdsa-sha2-nistp256", ["ECDSA", 2]],
  ["ecdsa-sha2-nistp384", ["ECDSA", 2]],
  ["ecdsa-sha2-nistp521", ["ECDSA", 2]],
  ["sk-ssh-ed25519@openssh.com", ["ED25519-SK", 2]],
  ["sk-ecdsa-sha2-nistp256@openssh.com", ["ECDSA-SK", 3]],
  ["ssh-mldsa44-ed25519@openssh.com", ["MLDSA44-ED25519", 1]],
  ["ssh-mldsa44-ed25519", ["MLDSA44-ED25519", 1]],
]);

/** @typedef {{id: string, principals: string[], validBefore: number}} SshCertificate */
/** @typedef {{type: string, label: string, fields: string[], certificate?: SshCertificate}} SshKey */

/** @param {Cursor} cursor just after the key @returns {SshCertificate} */
function takeCertificate(cursor) {
  // A serial number and a type come first, and the start of its validity before the end.
  const [, id, list] = [cursor.bytes(12), cursor.counted(4), new Cursor(cursor.counted(4)), cursor.bytes(8)];
  const principals = [];
  while (list.rest) {
    principals.push(list.counted(4));
  }
  const validBefore = cursor.number(8);
  Array.from({ length: 5 }, () => cursor.counted(4));
  return { id, principals, validBefore };
}

/** @param {string} blob @returns {SshKey | null} null unless it is whole, and of a known type */
export function sshKeyOf(blob) {
  const cursor = new Cursor(blob);
  const name = cursor.counted(4);
  const plain = name.replace(/-cert(-v01@openssh\.com)?$/, "");
  const type = plain !== name && name.endsWith(".com") && sshTypes.has(`${plain}@openssh.com`) ? `${plain}@openssh.com` : plain;
  const [label, count] = sshTypes.get(type) ?? ["", 0];
  const fields = Array.from({ length: count + (plain === name ? 0 : 1) }, () => cursor.counted(4)).slice(-count);
  const certificate = plain === name ? undefined : takeCertificate(cursor);
  return label && cursor.isSound && !cursor.rest ? { type, label, fields, certificate } : null;
}

/** @param {string} letters @returns {SshKey | null} */
export const sshKeyInBase64 = (letters) => sshKeyOf(letters.length % 4 ? "" : fromBase64(letters));

/** @param {string} word @returns {boolean} */
export const isLikeSshType = (word) => /^(ssh|ecdsa|sk)-/.test(word);

/** @param {string} letters @returns {string} the type that a key's base64 names in its first bytes; empty for any other text */
export function sshTypeIn(letters) {
  const name = new Cursor(fromBase64(/^AAAA([A-Za-z0-9+/]{4}){0,23}/.exec(letters)?.[0] ?? "")).counted(4);
  return isLikeSshType(name) ? name : "";
}

/** @typedef {{before: string, type: string, letters: string, comment: string, start: number}} SshLine `start` is that of the letters */

/** @param {string} line without spaces at its ends @returns {SshLine | null} */
export function sshLineIn(line) {
  const words = line.includes("AAAA") ? [...line.matchAll(/(?:\\"|"(?:\\"|[^"])*"?|[^ \t\r"])+/g)] : [];
  const at = words.findIndex(([word], index) => isLikeSshType(word) && words[index + 1]?.[0].startsWith("AAAA"));
  if (at < 0) {
    return null;
  }
  const start = words[at + 1].index ?? 0;
  const [letters] = line.slice(start).split(/[ \t\r]/, 1);
  return { before: trimmed(line.slice(0, words[at].index)), type: words[at][0], letters, comment: trimmed(line.slice(start + letters.length)), start };
}

const flagOption = "(no-)?(agent-forwarding|cert-authority|port-forwarding|pty|restrict|touch-required|user-rc|verify-required|x11-forwarding)";
const valuedOption = "(command|environment|expiry-time|from|namespaces|permitlisten|permitopen|principals|tunnel|valid-after|valid-before)";

/** @param {string} word @returns {boolean} */
export function areSshOptions(word) {
  const unquoted = word.replace(/"(?:\\"|[^"])*"/g, "_");
  return unquoted.split(",").every((option) => new RegExp(`^(${flagOption}|${valuedOption}=\\S+)$`, "i").test(option));
}

/** @param {string} line without spaces at its ends @returns {string[] | null} the lines that have run into one; null if that is not clear */
export function splitSshLine(line) {
  let [start, letters] = [0, sshTypeIn(line) ? 0 : sshLineIn(line)?.start ?? line.length];
  const lines = [];
  for (const { index = 0 } of line.matchAll(/[ \t,;|]AAAA/g)) {
    const type = index < letters ? "" : sshTypeIn(line.slice(index + 1, index + 100));
    if (type) {
      const before = trimmed(line.slice(letters, index + 1));
      const next = before.endsWith(type) ? letters + before.length - type.length : index + 1;
      let end = next;
      while (" \t,;|".includes(line[end - 1])) end--;
      if ((/[ \t]/.test(line.slice(letters, end)) && /^[ \t]+$/.test(line.slice(end, next))) || line.slice(letters, end).includes('="')) {
        return null;
      }
      lines.push(line.slice(start, end));
      [start, letters] = [next, index + 1];
    }
  }
  return [...lines, line.slice(start)];
}
