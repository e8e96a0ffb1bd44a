// Showing a key file, and a published record.
import { digest, fromBase64, fromRaw, toHex } from "./bytes.js";
import { copyButton, element, listOf, save } from "./dom.js";
import { identify } from "./identity.js";
import { asText, familyOf, fileNameFor } from "./keys.js";
import { dateOf, say } from "./texts.js";

/** @typedef {import("./dom.js").Fact} Fact */
/** @typedef {import("./identity.js").KnownKey} KnownKey */

const mostListed = 16;

/** @param {KnownKey} key @returns {Fact[]} */
function validityOf({ isRevoked, isSpent, expires }) {
  if (isRevoked) {
    return [[say("Warning"), say("Its owner has revoked it"), "alarm"]];
  }
  if (isSpent && Number(expires) > Date.now()) {
    return [[say("Warning"), say("Its subkeys for encryption are all expired or revoked"), "alarm"]];
  }
  if (expires === undefined || expires === Infinity) {
    return [[say("Expires"), expires ? say("Never") : ""]];
  }
  const date = dateOf(expires);
  return [expires > Date.now() ? [say("Expires"), date] : [say("Warning"), say("It expired on {date}", { date }), "alarm"]];
}

/** @param {KnownKey[]} keys @returns {Fact[]} */
export function factsOfKeys(keys) {
  /** @type {(words: string) => string} */
  const excerptOf = (words) => words.slice(0, 200).replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");
  /** @type {(holder: string) => Fact} */
  const userId = (holder) => [say("User ID"), excerptOf(holder)];
  /** @type {(key: KnownKey) => Fact[]} */
  const factsOfKey = (key) => [
    [say("Kind"), key.kind], [say("Fingerprint"), key.fingerprint, "code"], [say("Comment"), excerptOf(key.comment ?? "")],
    ...(key.holders ?? []).slice(0, mostListed).map(userId), ...validityOf(key),
  ];
  const unlisted = keys.length - mostListed;
  return [...keys.slice(0, mostListed).flatMap(factsOfKey), [say("More keys"), unlisted > 0 ? String(unlisted) : ""]];
}

/** @param {string} file raw @returns {Promise<Fact[]>} */
export async function factsOfFile(file) {
  return [
    [say("Size"), say("{count} bytes", { count: file.length })],
    [say("File hash"), `${toHex(await digest("SHA-256", file))} (SHA-256)`, "code"],
  ];
}

/** @param {KnownKey[]} keys @returns {string} */
export function titleOf(keys) {
  /** @type {Record<string, string>} */
  const titles = { ssh: say("SSH key"), openpgp: say("OpenPGP key"), age: say("age key"), smime: say("S/MIME certificate") };
  return titles[familyOf(keys)] ?? (keys.length ? say("Public key") : say("Unrecognised file"));
}

/** @typedef {{record: import("./directory.js").KeyRecord, file: string, keys: KnownKey[]}} Published the file is raw */

/** @param {import("./directory.js").KeyRecord} record @returns {Promise<Published>} */
export async function opened(record) {
  const file = fromBase64(record.public_key);
  return { record, file, keys: await identify(file) };
}

/** @param {import("./directory.js").KeyRecord} record @param {string} [title] @returns {Promise<HTMLElement>} */
export async function describe(record, title) {
  const { file, keys } = await opened(record);
  const methodNames = new Map([["mailbox-control", say("a reply from the mailbox")], ["dkim-validation", say("its domain's signature")]]);
  const methods = record.verification_methods.map((method) => methodNames.get(method) ?? method);
  const metadata = JSON.stringify(record.metadata);
  const list = listOf([
    ...factsOfKeys(keys),
    ...(keys.length ? [] : await factsOfFile(file)),
    [say("Verified by"), methods.join(", ") || say("nothing: the operator put it here")],
    [say("Published"), dateOf(record.updated_at, { timeStyle: "short" })],
    [say("Owner's notes"), metadata === "{}" ? "" : metadata, "code"],
  ]);
  const more = element("details", "", element("summary", "", say("Details")), listOf([
    [say("Selector"), record.selector], [say("Version"), String(record.version)], ...(keys.length ? await factsOfFile(file) : []),
  ]));
  const download = element("button", "", say("Download"));
  download.addEventListener("click", () => save(fileNameFor(record.email_address, file, keys), fromRaw(file), "application/octet-stream"));
  const heading = title ?? say("{kind} of {address}", { kind: titleOf(keys), address: record.email_address });
  const [copy, outcome] = copyButton(say("Copy"), asText(file, keys));
  // Several keys may be shown, and a screen reader lists buttons by their names.
  for (const button of [download, copy]) {
    button.setAttribute("aria-label", `${button.textContent}: ${heading}`);
  }
  return element("div", "result", element("h3", "", heading), list, more, element("div", "row", download, copy, outcome));
}
