// A change of language loads the page again, so this hands over what has been entered. It goes through the tab's own
// storage, since a link could be made to bring someone else's key.
import { part } from "./dom.js";
import { choices, takeUpChoices } from "./enrol.js";

const storageName = "entered";
const fields = ["find-address", "find-selector", "address", "token", "selector", "key-text"];
const switches = ["publish", "delete", "add", "replace"];
const foldouts = ["find-advanced", "where", "advanced"];

/** @returns {void} */
function handOver() {
  const entered = {
    // What has been refused may be a private key, and is never stored.
    values: fields.map((id) => (id === "key-text" && !choices().file ? "" : part(id).value)),
    checked: switches.filter((id) => part(id).checked),
    open: foldouts.filter((id) => part(id).hasAttribute("open")),
    choices: choices(),
  };
  sessionStorage.setItem(storageName, JSON.stringify(entered));
}

/** @returns {void} */
function takeOver() {
  const entered = JSON.parse(sessionStorage.getItem(storageName) ?? "null");
  sessionStorage.removeItem(storageName);
  if (entered) {
    fields.forEach((id, index) => part(id).value = entered.values[index]);
    switches.forEach((id) => part(id).checked = entered.checked.includes(id));
    foldouts.forEach((id) => part(id).toggleAttribute("open", entered.open.includes(id)));
    takeUpChoices(entered.choices);
  }
}

/** A browser that forbids storage throws here, so the page calls this last. @returns {void} */
export function startLanguages() {
  for (const link of part("languages").querySelectorAll("a")) {
    link.addEventListener("click", () => {
      link.hash = location.hash;
      handOver();
    });
  }
  takeOver();
}
