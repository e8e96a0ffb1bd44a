// Whatever comes from a record or a file is only ever set as text.
import { say } from "./texts.js";

/** @param {string} id @returns {HTMLInputElement} */
export const part = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
/** @param {string} id @returns {string} with the full-width letters of a Japanese or Chinese keyboard as ASCII */
export const textOf = (id) => part(id).value.replace(/[\u3000\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC")).trim();

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {string} className @param {(string | Node)[]} content @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className, ...content) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...content);
  return made;
}

/** @typedef {[label: string, value: string, className?: string]} Fact */

/** @param {Fact[]} facts those without a value are left out @returns {HTMLElement} */
export function listOf(facts) {
  return element("dl", "", ...facts.filter(([, value]) => value).flatMap(([label, value, className]) =>
    [element("dt", "", label), element("dd", className ?? "", value)]));
}

/** @param {string} name @param {Uint8Array | string} content @param {string} type @returns {void} */
export function save(name, content, type) {
  const link = element("a", "");
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @param {string} label @param {string} text @returns {HTMLElement[]} a button, and the place where it says how that went */
export function copyButton(label, text) {
  const [button, outcome] = [element("button", "", label), element("span", "quiet")];
  button.addEventListener("click", () => navigator.clipboard.writeText(text).then(
    () => outcome.replaceChildren(say("Copied.")),
    () => outcome.replaceChildren(say("The browser did not allow copying."))));
  return [button, outcome];
}

/** @param {number} milliseconds @returns {Promise<void>} */
export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
