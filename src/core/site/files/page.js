import { parametersIn } from "./directory.js";
import { part } from "./dom.js";
import { startEnrolment, takeTokenLink } from "./enrol.js";
import { startFinding, takeSharedLink } from "./find.js";

/** What a link brings is in its fragment, which no server sees. @returns {void} */
function followLink() {
  const linked = parametersIn(location.hash.slice(1));
  takeTokenLink(linked);
  takeSharedLink(linked);
}

startFinding();
startEnrolment();
addEventListener("hashchange", followLink);
followLink();
// A change of language loads the page again, which would lose the token and what was looked up.
for (const link of part("languages").querySelectorAll("a")) {
  link.addEventListener("click", () => {
    const token = part("token").value.trim();
    link.hash = token ? `token=${encodeURIComponent(token)}&address=${encodeURIComponent(part("address").value)}` : location.hash;
  });
}
