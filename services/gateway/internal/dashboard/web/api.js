import { el, setText } from "./dom.js";
import { route } from "./route.js";

/** @param {string[]} parts What follows the market in the address, a segment each. */
export const marketPath = (...parts) => `v1/markets/${[route().market, ...parts].map(encodeURIComponent).join("/")}`;

/**
 * Asks the gateway, and throws its own words for a failure.
 * @param {string} path Relative, so that the dashboard also works under a proxy's prefix.
 * @param {RequestInit} [request]
 */
export async function ask(path, request) {
  // An address such as http://desk:token@host/ is refused by fetch unless its credentials are dropped.
  const response = await fetch(new URL(path, location.origin + location.pathname), request);
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  throw new Error(body?.error ?? `the server answered ${response.status}`);
}

/**
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {Promise<unknown>}
 */
export async function get(path, signal) {
  return (await ask(path, { signal })).json();
}

/**
 * A button that saves a file and, unlike a link, can say why it could not.
 * @param {string} title
 * @param {() => string} path
 * @param {string} text
 */
export function exportButton(title, path, text = "Export CSV") {
  const element = el("button", { type: "button", class: "export", title }, text);
  const failure = el("span", { role: "alert" });
  element.addEventListener("click", async () => {
    setText(failure, "");
    element.disabled = true;
    try {
      const response = await ask(path());
      // JSON comes with no name, since it is mostly read in place.
      const download =
        /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? `${route().market}.json`;
      const href = URL.createObjectURL(await response.blob());
      el("a", { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      setText(failure, `Nothing was exported: ${describe(error)}`);
    }
    element.disabled = false;
  });
  return el("span", { class: "exporter" }, failure, element);
}

/** @param {unknown} error */
export function describe(error) {
  if (error instanceof TypeError) return "the server cannot be reached";
  if (error instanceof DOMException && error.name === "TimeoutError") return "the server does not answer";
  return error instanceof Error ? error.message : String(error);
}
