// The banners that every page has.

import { getInfo, poll, Problem } from "./api.js";
import { byId, find } from "./dom.js";

poll(2000, async () => {
  try {
    announce("reload-error", "reload-cause", (await getInfo()).reload_error ?? "");
    announce("unreachable", "unreachable", "");
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const locked = "The console is locked now. Reload the page to enter the admin token.";
    announce("unreachable", "unreachable", error.status === 401 ? locked : error.message);
  }
});

// Pages keep their own place in the fragment, so the skip link must leave it alone.
find(".skip", HTMLAnchorElement).addEventListener("click", (event) => {
  event.preventDefault();
  byId("main").focus();
});

/**
 * @param {string} banner
 * @param {string} target
 * @param {string} text Empty hides the banner.
 */
function announce(banner, target, text) {
  byId(banner).hidden = !text;
  if (byId(target).textContent !== text) byId(target).textContent = text;
}
