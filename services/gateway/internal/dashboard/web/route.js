// The URL holds all that is needed to show a colleague the same page.

const NAMES = /** @type {const} */ ([
  "market",
  "view",
  "node",
  "map",
  "since",
  "smile",
  "errors",
  "of",
  "fields",
  "lmm_fields",
  "range",
  "from",
  "to",
  "index",
  "caps",
  "cap",
  "rate",
]);

/** @typedef {Record<typeof NAMES[number], string>} Route An empty string means the default. */

/** @returns {Route} */
export function route() {
  const params = new URLSearchParams(location.search);
  return /** @type {Route} */ (Object.fromEntries(NAMES.map((name) => [name, params.get(name) ?? ""])));
}

/**
 * The address of the current page with some changes.
 * @param {Partial<Route>} changes
 */
export function href(changes) {
  const entries = Object.entries({ ...route(), ...changes }).filter(([, value]) => value);
  return `?${new URLSearchParams(entries).toString().replaceAll("%2C", ",").replaceAll("%3A", ":")}`;
}

/**
 * Small moves, such as to the next cell, replace the page in the browser's history, so that Back
 * returns to the last view.
 * @param {Partial<Route>} changes
 * @param {"push" | "replace"} how
 */
export function go(changes, how = "replace") {
  history[how === "push" ? "pushState" : "replaceState"](null, "", href(changes));
  dispatchEvent(new PopStateEvent("popstate"));
}

/**
 * Makes a link change the route without loading the page again.
 * @param {HTMLAnchorElement} anchor
 * @param {Partial<Route>} changes
 */
export function link(anchor, changes) {
  anchor.href = href(changes);
  anchor.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes, "push");
  });
  return anchor;
}
