import { parametersIn } from "./directory.js";
import { startEnrolment, takeTokenLink } from "./enrol.js";
import { startFinding, takeSharedLink } from "./find.js";
import { startLanguages } from "./languages.js";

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
startLanguages();
