// Stops a private key or an archive before it leaves the page. src/formats/keyfile has the same rules with their reasons,
// and both must pass the cases of tests/e2e/harness/key_files.py. All strings here are raw.
import { isArchive } from "./archives.js";
import { bigEndian, Cursor, decoded, fromBase64, fromHex, trimmed } from "./bytes.js";
import { derElements, packetsIn, tagsOf } from "./formats.js";
import { sshTypes } from "./ssh.js";
import { isSecretOfWireGuard } from "./wireguard.js";

/** @param {string} raw @returns {boolean} */
function isSecretDer(raw) {
  return /^[\x30\x06]/.test(raw) && derElements(raw).some(({ tag, content }) => {
    const members = tag === "\x30" ? derElements(content) : [];
    return /^\x02\x01[\0\x01]/.test(content)
      ? /^\x02(\x04|\x30\x04|\x02{5})/.test(tagsOf(members))
      : tagsOf(members) === "\x30\x04" && /^\x06(\x09\x2a\x86\x48\x86\xf7\x0d\x01\x05|\x0a\x2a\x86\x48\x86\xf7\x0d\x01\x0c)/
        .test(members[0].content);
  });
}

/** @param {string} raw @returns {boolean} */
function isSecretPkcs12(raw) {
  return /^\x30.{0,5}\x02\x01\x03\x30/s.test(raw) && /\x06\x0b\x2a\x86\x48\x86\xf7\x0d\x01\x0c\x0a\x01[\x01\x02\x05]/.test(raw);
}

/** @param {string} raw @returns {boolean} */
function isSecretJavaStore(raw) {
  const cursor = new Cursor(/^(\xfe\xed\xfe\xed|\xce{4})\0\0\0/.test(raw) ? raw.slice(4) : "");
  const namesTypes = cursor.number(4) === 2;
  for (let left = cursor.number(4); left > 0 && cursor.rest; left--) {
    if (cursor.number(4) !== 2) {
      return true;
    }
    cursor.counted(2);
    cursor.bytes(8);
    cursor.counted(namesTypes ? 2 : 0);
    cursor.counted(4);
  }
  return false;
}

/** @param {string} raw @returns {boolean} */
function isSecretOfDropbear(raw) {
  const cursor = new Cursor(raw);
  const name = cursor.counted(4);
  const fields = Array.from({ length: sshTypes.get(name)?.[1] ?? 0 }, () => cursor.counted(4));
  return name === "ssh-ed25519" ? fields[0].length === 64 : fields.length > 0 && cursor.counted(4).length >= 16;
}

/** @param {string} body @returns {boolean} */
function hasSecretFields(body) {
  for (let at = body.length - 3, sum = 0; at > 6; sum += body.charCodeAt(at--)) {
    if (body[at] === "\0" && sum > 0 && body.endsWith(bigEndian(sum, 2))) {
      return true;
    }
  }
  return /[\xfd-\xff][\0-\x0d][\0-\x04]/.test(body.slice(7));
}

/** @param {number} algorithm @param {Cursor} fields @returns {boolean} */
function startsLikeKeyOf(algorithm, fields) {
  if ([18, 19, 22].includes(algorithm)) {
    return /^[\x2a\x2b]/.test(fields.counted(1));
  }
  const bits = fields.number(2);
  return [1, 2, 3, 16, 17, 20].includes(algorithm) && bits <= 16384 && fields.number(1) >> (bits + 7) % 8 === 1;
}

/** @param {string} body @returns {boolean} */
function hasShapeOfSecretKey(body) {
  const version = body.charCodeAt(0);
  const cursor = new Cursor(body.slice(version < 4 ? 7 : 5));
  const algorithm = cursor.number(1);
  if (version > 4) {
    return cursor.counted(4) !== "";
  }
  return startsLikeKeyOf(algorithm, cursor) || (version === 4 && hasSecretFields(body));
}

/** @param {import("./formats.js").Packet} packet @returns {boolean} */
function isUserId({ tag, body }) {
  return tag === 13 && body.length >= 3 && decoded(body) !== null;
}

/** @param {string} raw @returns {boolean} */
function isSecretOpenPgp(raw) {
  const keyVersion = /^[\x02-\x06]/;
  return packetsIn(raw).some(({ tag, body }, index, packets) => {
    if (![5, 7].includes(tag) || body.length < 70 || !keyVersion.test(body)) {
      return false;
    }
    let last = index;
    while (last + 1 < packets.length && isUserId(packets[last + 1])) {
      last++;
    }
    const next = packets[last + 1] ?? { tag: 0, body: "" };
    const endsOrGoesOn = !trimmed(packets[last].rest) || ([2, 5, 7].includes(next.tag) && keyVersion.test(next.body));
    return [hasShapeOfSecretKey(body), last > index, endsOrGoesOn].filter(Boolean).length >= 2;
  });
}

const binaryForms = [
  // PVK, SSH.com's format, KeePass, a keychain of macOS, and OpenSSH
  /^(\x1e\xf1\xb5\xb0\0{4}|\x3f\x6f\xf9\xeb\0\0|\x03\xd9\xa2\x9a\x67\xfb\x4b\xb5|kych\0\x01\0\0)/, /openssh-key-v1\0/,
  // CryptoAPI and CNG
  /^\x07[\x02\x03]\0\0.{4}(RSA2|DSS[24]|\0DH[24]).{60}/s, /^(RSA[23]|EC[SK][246]).{3}\0.{64}/s,
  // signify and minisign
  /^EdBK.{100}$/s, /^Ed(Sc|\0\0)B2.{152}$/s,
];

const textForms = [
  /PRIVATE KEY( BLOCK)?-----|SECRET KEY( BLOCK)?-----|PRIVATE KEY ----|PuTTY-User-Key-File-|AGE-SECRET-KEY-1/,
  /SSH PRIVATE KEY FILE FORMAT 1\.|BEGIN OpenVPN (Static key|tls-crypt)/,
  /Private-key-format: v1\.|== ed25519v1-secret: |# Secret portions of key |PRIVATE\+KEY\+/,
  /\((protected-|11:|21:protected-)?private-key[ \t\n]*\(/,
  /(^|[^A-Za-z0-9+/])(AGE-SECRET-KEY-|AGE-PLUGIN-|nsec1|xprv9|k[34]\.secret\.)[\w-]{43}/,
];

/** @param {string} text @returns {boolean} */
function isSecretXml(text) {
  return (text.includes("<RSAKeyValue") && text.includes("<D>")) || (text.includes("<DSAKeyValue") && text.includes("<X>"));
}

/** @param {string} word @returns {boolean} */
function isKeyMaterial(word) {
  const letters = word.replace(/^0x/, "");
  const hasShares = [/[^A-Z]/g, /[^a-z]/g].every((others) => 10 * letters.replace(others, "").length >= letters.length);
  return /[^\da-f]/i.test(letters) ? hasShares : letters.length >= 64;
}

/** @param {string} before @param {boolean} mayBeJwk @returns {boolean} */
function endsInSecretsName(before, mayBeJwk) {
  const [own, above] = before.split("\n").reverse()
    .map((line) => (line.toLowerCase().match(/[a-z\d]+/g) ?? []).map((word) => " " + word).join(""));
  const line = (own || above || "").replace(/ (b64|base64|hex|data)$/, "");
  const name = /( (private|secret|preshared) key| private exponent| priv| secret| wgkey|(priv(ate)?|secret|preshared)key|privateexponent)$/
    .exec(line) ?? (mayBeJwk ? / [dk]$/.exec(line) : null);
  const rest = line.slice(0, name?.index);
  return name !== null && !/ (of|for)( my| the)?$/.test(rest) && (own !== "" || !rest.trim());
}

/** @param {string} text @returns {boolean} */
function hasNamedSecret(text) {
  const mayBeJwk = text.includes("kty");
  return [...text.matchAll(/[\w+/-]+/g)].some(({ 0: word, index = 0 }) => {
    const isListing = word.length === 2 && text[index - 1] !== ":" && /^(?=..:)[\da-f:]{24}/i.test(text.slice(index, index + 24));
    return (isListing || (word.length >= 43 && isKeyMaterial(word))) && text[index - 1] !== "\\" &&
      endsInSecretsName(text.slice(Math.max(index - 80, 0), index), mayBeJwk);
  });
}

/** @param {string} text @returns {string} */
function unescaped(text) {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, /** @type {string} */ unit, /** @type {string} */ letter) =>
    unit ? (unit.startsWith("00") ? fromHex(unit.slice(2)) : "?") : "\n\r\t"["nrt".indexOf(letter)] ?? letter);
}

/** @param {string} text @param {(inner: string) => boolean} isSecretInside @returns {boolean} */
function hasSecretInJson(text, isSecretInside) {
  /** @type {Set<string>[]} the names of the members that are strings, for each object that is open */
  const open = [new Set()];
  let name = "";
  for (const [mark, content, colon] of text.matchAll(/[{},]|"([^"\\\n]*(?:\\.[^"\\\n]*)*)["\n]?([ \t\r\n]*:)?/gs)) {
    if (content === undefined) {
      open.length -= mark === "}" && open.length > 1 ? 1 : 0;
      open.push(...(mark === "{" ? [/** @type {Set<string>} */ (new Set())] : []));
      name = "";
      continue;
    }
    const [string, seen] = [unescaped(content), open[open.length - 1]];
    if (colon) {
      name = string;
    } else if (string) {
      seen.add(["k", "priv"].includes(name) ? "d" : name === "crv" ? "kty" : name);
      if ((seen.has("kty") && seen.has("d")) || (seen.has("ciphertext") && seen.has("kdf"))) {
        return true;
      }
    }
    if (string !== content && isSecretInside(string)) {
      return true;
    }
  }
  return false;
}

/** @param {string} text @returns {Set<string>} the runs of base64 or hex; lines of one width are one run */
function wordsIn(text) {
  const words = [""];
  const shorterLines = [];
  const listings = [""];
  let width = 0;
  for (const [, gap, word] of text.matchAll(/([^\w+/-]*)([\w+/-]*)/g)) {
    if (word.length > width || word.startsWith("----") || /[^ \t\n>#]/.test(gap)) {
      words.push("");
      width = 0;
    }
    const isByte = /^(0x)?[\da-fA-F]{2}$/.test(word);
    if (listings[listings.length - 1] && (!isByte || /[^ \t\n:,=>#]/.test(gap))) {
      listings.push("");
    }
    listings[listings.length - 1] += isByte ? word.slice(-2) : "";
    shorterLines.push(word.length < width ? word : "");
    words[words.length - 1] += word;
    width = word.length >= Math.max(width, 16) && !word.endsWith("----") ? word.length : 0;
  }
  const whole = /[^\w+/ \t\n=-]/.test(text) ? "" : text.replace(/[\s=]/g, "");
  return new Set([...words, ...shorterLines, ...listings, whole].filter((word) => word.length >= 40));
}

/** @param {string} word @returns {string} */
function unwrapped(word) {
  const digits = word.replace(/^0x/, "");
  if (digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) {
    return fromHex(digits);
  }
  return fromBase64(word.slice(0, word.length % 4 === 1 ? -1 : undefined).replaceAll("-", "+").replaceAll("_", "/"));
}

/** @param {string} raw @returns {string[]} the files of a tar archive, and a binary file that follows a text */
function filesInside(raw) {
  const files = [];
  for (let rest = raw; rest.length > 512 && rest.startsWith("ustar", 257);) {
    files.push(rest.slice(512, 512 + parseInt(/^[0-7]*/.exec(rest.slice(124, 135))?.[0] || "0", 8)));
    rest = rest.slice(512 + Math.ceil(files[files.length - 1].length / 512) * 512);
  }
  const lines = raw.split("\n");
  const first = lines.findIndex((line) => /[\0-\x08]/.test(line) || (/[\x80-\xff]/.test(line) && decoded(line) === null));
  return first > 0 ? [...files, lines.slice(first).join("\n")] : files;
}

/** @param {string} raw @param {(layer: string, text: string) => void} visit @param {number} wrappingsLeft @returns {boolean} */
function holdsSecret(raw, visit, wrappingsLeft = 4) {
  const ascii = raw.replaceAll("\xa0", " ").replace(/[\0\x80-\xff]/g, "");
  const text = ascii.replace(/\r\n?/g, "\n").replaceAll("\\/", "/");
  /** @param {string} inner @returns {boolean} */
  const isSecretInside = (inner) => wrappingsLeft > 0 && holdsSecret(inner, visit, wrappingsLeft - 1);
  visit(raw, text);
  return binaryForms.some((form) => form.test(raw)) || textForms.some((form) => form.test(text)) ||
    [isSecretDer, isSecretPkcs12, isSecretJavaStore, isSecretOfDropbear, isSecretOpenPgp].some((test) => test(raw)) ||
    isSecretXml(text) || hasNamedSecret(text) || hasSecretInJson(text, isSecretInside) ||
    filesInside(raw).some(isSecretInside) ||
    [...wordsIn(text)].some((word) => isSecretInside(unwrapped(word)));
}

/** @param {string} raw @returns {Promise<"private key" | "archive" | "">} */
export async function hazardIn(raw) {
  let hasArchive = false;
  /** @type {Promise<boolean>[]} The browser's cryptography answers later. */
  const verdicts = [];
  const isSecret = holdsSecret(raw, (layer, text) => {
    hasArchive ||= isArchive(layer);
    verdicts.push(isSecretOfWireGuard(text));
  });
  return isSecret || (await Promise.all(verdicts)).includes(true) ? "private key" : hasArchive ? "archive" : "";
}

/** @param {string} raw @returns {Promise<boolean>} */
export const isPrivateKey = async (raw) => await hazardIn(raw) === "private key";
