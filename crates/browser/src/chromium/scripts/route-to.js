/**
 * Has a single-page app show one of its routes without a new load, as the browser's Forward button would.
 * @param {string} url
 */
export default function routeTo(url) {
  const oldURL = location.href;
  history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate", { state: null }));
  if (location.hash) dispatchEvent(new HashChangeEvent("hashchange", { oldURL, newURL: url }));
}
