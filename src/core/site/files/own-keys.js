// The keys that can be deleted: each record as a whole, and each key of a list by itself.
import { element, listOf, part } from "./dom.js";
import { isList, selectorFor } from "./keys.js";
import { factsOfKeys, titleOf } from "./records.js";
import { say } from "./texts.js";

/** @typedef {import("./records.js").Published} Published */

/** What has been chosen. The fingerprint is empty for a whole record. Both outlast a list that is still on its way. */
export const chosen = { selector: "", fingerprint: "" };
let shown = "";

/** @param {Published} published @returns {string} */
const labelOf = ({ record, keys }) => titleOf(keys) + (record.selector === selectorFor(keys) ? "" : ` (${record.selector})`);

/** @param {Published} published @param {import("./identity.js").KnownKey} key @param {() => void} onChoice @returns {HTMLElement} */
function cardFor({ record }, key, onChoice) {
  const button = element("button", "", say("Remove this key"));
  button.dataset.fingerprint = key.fingerprint;
  button.setAttribute("aria-label", `${button.textContent}: ${key.comment || key.holders?.[0] || key.fingerprint}`);
  button.addEventListener("click", () => {
    Object.assign(chosen, { selector: record.selector, fingerprint: key.fingerprint });
    onChoice();
  });
  return element("div", "result", listOf(factsOfKeys([key])), button);
}

/** @param {Published[]} own @param {() => void} onChoice @returns {void} */
export function showOwnKeys(own, onChoice) {
  if (!own.some(({ keys }) => keys.some(({ fingerprint }) => fingerprint === chosen.fingerprint))) {
    chosen.fingerprint = "";
  }
  if (!own.some(({ record }) => record.selector === chosen.selector)) {
    chosen.selector = own[0]?.record.selector ?? "";
  }
  const current = JSON.stringify(own.map(({ record }) => record));
  // New buttons would take the keyboard's place away.
  if (current !== shown) {
    shown = current;
    const lists = own.filter(({ keys }) => isList(keys));
    part("own-list").replaceChildren(...lists.flatMap((each) => each.keys.map((key) => cardFor(each, key, onChoice))));
    part("own-keys").replaceChildren(...own.map((each) => new Option(labelOf(each), each.record.selector)));
  }
  // With one key chosen, the menu shows none, so that choosing any of its entries is a change.
  part("own-keys").value = chosen.fingerprint ? "" : chosen.selector;
  for (const button of part("own-list").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", String(button.dataset.fingerprint === chosen.fingerprint));
  }
}

/** @param {() => void} onChoice @returns {void} */
export function watchOwnKeys(onChoice) {
  part("own-keys").addEventListener("input", () => {
    Object.assign(chosen, { selector: part("own-keys").value, fingerprint: "" });
    onChoice();
  });
}
