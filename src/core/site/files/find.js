// Finding someone's keys.
import { addressIn, faultOfSelector, search } from "./directory.js";
import { copyButton, element, part, textOf } from "./dom.js";
import { usualSelectors } from "./keys.js";
import { describe } from "./records.js";
import { say } from "./texts.js";

// A slow answer must not overwrite a newer one.
let runs = 0;

/** @param {string} address @param {string} selector @returns {string} */
function linkTo(address, selector) {
  const fragment = `find=${encodeURIComponent(address).replace("%40", "@")}${selector && `&selector=${encodeURIComponent(selector)}`}`;
  return `${location.origin}${location.pathname}#${fragment}`;
}

/** @param {string} address @param {string} selector @returns {Promise<HTMLElement[]>} */
async function resultsFor(address, selector) {
  const { records, trouble } = await search(address, selector ? [selector] : usualSelectors);
  const shown = await Promise.all(records.map((record) => describe(record)));
  if (trouble) {
    return [...shown, element("p", "notice", trouble)];
  }
  if (!records.length) {
    const miss = selector
      ? say("There is no key for {address} under the selector {selector}.", { address, selector })
      : say("No key was found for {address}. If its owner gave the key a name of their own, enter that under Advanced.", { address });
    return [element("p", "result", document.body.dataset.caseSensitive ? `${miss} ${say("Upper and lower case count before the @.")}` : miss)];
  }
  const link = element("a", "", say("Link to this lookup"));
  link.href = linkTo(address, selector);
  return [...shown, element("p", "row share", link, ...copyButton(say("Copy the link"), link.href))];
}

/** @returns {Promise<void>} */
async function find() {
  const run = ++runs;
  const [address, selector] = [addressIn(textOf("find-address")), textOf("find-selector")];
  const fault = faultOfSelector(selector);
  history.replaceState(null, "", new URL(linkTo(address, selector)).hash);
  part("found").replaceChildren();
  const shown = fault ? [element("p", "notice", fault)] : await resultsFor(address, selector);
  if (run === runs) {
    part("found").replaceChildren(...shown);
  }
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
}
