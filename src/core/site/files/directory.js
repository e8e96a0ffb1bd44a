// Asking the server. Nothing lists an address's keys, so each selector is a lookup of its own.
import { say } from "./texts.js";

/**
 * @typedef {{email_address: string, selector: string, public_key: string, verification_methods: string[],
 *            metadata: object, version: number, updated_at: string}} KeyRecord
 */

/** @param {string} path @param {Record<string, string>} parameters @returns {Promise<any>} null for "not found" */
async function ask(path, parameters) {
  const query = Object.entries(parameters).map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
  const timeout = new AbortController();
  setTimeout(() => timeout.abort(), 30_000);
  const response = await fetch(`${path}?${query}`, { cache: "no-store", signal: timeout.signal }).catch(() => null);
  const body = await response?.json().catch(() => null);
  if (response?.ok && body) {
    return body;
  }
  switch (body?.error) {
    case "not_found":
      return null;
    case "invalid_request":
      throw new SyntaxError(say("That is not a valid mail address."));
    case "rate_limited":
      throw new Error(say("There have been too many lookups from your network. Try again in a minute."));
    default:
      throw new Error(say("The server cannot be reached. Try again in a moment."));
  }
}

/** @typedef {(address: string, selector: string) => Promise<KeyRecord | null>} Lookup null only for "no key" */

/** @type {Lookup} */
export const lookUpExactly = (address, selector) => ask(".well-known/dka/lookup", { email_address: address, selector });

/** @type {Lookup} It gives the spelling of the address that changed last. */
export const lookUp = (address, selector) => ask(".well-known/dka/lookup", { email_address: address, selector, case: "ignore" });

/** @type {Lookup} A spelling's own key can be deleted even if another has superseded it. */
export const lookUpToDelete = async (address, selector) => await lookUpExactly(address, selector) ?? lookUp(address, selector);

/**
 * @param {string} address @param {string[]} selectors @param {Lookup} [find]
 * @returns {Promise<{records: KeyRecord[], trouble: string, mayPass: boolean}>} with trouble, some keys may be missing
 */
export async function search(address, selectors, find = lookUp) {
  let [trouble, mayPass] = ["", false];
  /** @param {Error} error @returns {null} */
  const note = (error) => {
    [trouble, mayPass] = [error.message, !(error instanceof SyntaxError)];
    return null;
  };
  const answers = await Promise.all([...new Set(selectors)].map((selector) => find(address, selector).catch(note)));
  const records = answers.flatMap((record) => record ?? []);
  const domain = address.slice(address.lastIndexOf("@") + 1);
  if (!records.length && !trouble && (await ask("served", { domain }).catch(note))?.served === false) {
    trouble = say("This directory keeps no keys for the domain {domain}.", { domain });
  }
  return { records, trouble, mayPass };
}

/** @param {string} selector @returns {string} empty for a good one, or for none */
export function faultOfSelector(selector) {
  return /^([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)?$/i.test(selector) ? "" : say("A selector has up to 63 letters, digits and inner hyphens.");
}

/** @param {string} text such as `Bob <bob@example.com>`, or a mailto link @returns {string} the first address in it */
export function addressIn(text) {
  const visible = text.replace(/[\u200b\u200e\u200f\ufeff]/g, "").replace(/[。｡]/g, ".");
  const address = (/<([^<>]*@[^<>]*)>/.exec(visible)?.[1] ?? visible).replace(/\([^()"]*\)\s*$|[,;]\s*$/, "").trim();
  const [, linked] = /^mailto:([^?]*)/i.exec(address) ?? [];
  return linked ? parametersIn(`to=${linked}`).get("to") ?? "" : address;
}

/** @param {string} fragment @returns {URLSearchParams} in which a plus is a plus, as addresses have them */
export function parametersIn(fragment) {
  return new URLSearchParams(fragment.replaceAll("+", "%2B"));
}
