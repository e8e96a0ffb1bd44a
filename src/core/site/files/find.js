// Finding someone's keys.
import { addressIn, faultOfSelector, search } from "./directory.js";
import { copyButton, element, part, textOf } from "./dom.js";
import { usualSelectors } from "./keys.js";
import { describe } from "./records.js";
import { say } from "./texts.js";

// A slow answer must not overwrite a newer one.
let runs = 0;
/** @type {{address: string, selector: string, answer?: string} | null} the lookup that is shown */
let shown = null;

/** @param {string} address @param {string} selector @returns {string} */
function linkTo(address, selector) {
  const fragment = `find=${encodeURIComponent(address).replace("%40", "@")}${selector && `&selector=${encodeURIComponent(selector)}`}`;
  return `${location.origin}${location.pathname}#${fragment}`;
}

/** @param {string} label @param {string} address @param {string} selector empty for the usual ones @returns {HTMLElement} */
export function linkToShare(label, address, selector) {
  const link = element("a", "", label);
  link.href = linkTo(address, selector);
  return element("p", "row share", link, ...copyButton(say("Copy the link"), link.href));
}

/** @param {string} address @param {string} selector @param {Awaited<ReturnType<search>>} answer @returns {Promise<HTMLElement[]>} */
async function resultsFor(address, selector, { records, trouble }) {
  const cards = await Promise.all(records.map((record) => describe(record)));
  if (trouble) {
    return [...cards, element("p", "notice", trouble)];
  }
  if (!records.length) {
    const miss = selector
      ? say("There is no key for {address} under the selector {selector}.", { address, selector })
      : say("No key was found for {address}. If its owner gave the key a name of their own, enter that under Advanced.", { address });
    return [element("p", "result", document.body.dataset.caseSensitive ? `${miss} ${say("Upper and lower case count before the @.")}` : miss)];
  }
  return [...cards, linkToShare(say("Link to this lookup"), address, selector)];
}

/** @param {boolean} isBusy @returns {void} */
function showWork(isBusy) {
  part("found").setAttribute("aria-busy", String(isBusy));
  part("finding").textContent = isBusy ? say("Looking up…") : "";
}

/** It asks again for what is shown, and leaves that alone if nothing has changed. @returns {Promise<void>} */
export async function refreshLookup() {
  const [run, lookup] = [++runs, shown];
  if (lookup) {
    const answer = await search(lookup.address, lookup.selector ? [lookup.selector] : usualSelectors);
    const results = await resultsFor(lookup.address, lookup.selector, answer);
    if (run === runs && lookup.answer !== JSON.stringify(answer)) {
      lookup.answer = JSON.stringify(answer);
      part("found").replaceChildren(...results);
      showWork(false);
    }
  }
}

/** @returns {void} */
function find() {
  const [address, selector] = [addressIn(textOf("find-address")), textOf("find-selector")];
  const fault = faultOfSelector(selector);
  history.replaceState(null, "", new URL(linkTo(address, selector)).hash);
  part("found").replaceChildren(...(fault ? [element("p", "notice", fault)] : []));
  shown = fault ? null : { address, selector };
  showWork(!fault);
  refreshLookup();
}

/** @param {URLSearchParams} linked @returns {void} */
export function takeSharedLink(linked) {
  if (linked.get("find")) {
    part("find-address").value = linked.get("find") ?? "";
    part("find-selector").value = linked.get("selector") ?? "";
    part("find-advanced").toggleAttribute("open", linked.has("selector"));
    find();
  }
}

/** @returns {void} */
export function startFinding() {
  part("find").addEventListener("submit", (event) => {
    event.preventDefault();
    find();
  });
  // Whoever comes back from their mail program may have changed a key there.
  document.addEventListener("visibilitychange", () => document.hidden || refreshLookup());
}
