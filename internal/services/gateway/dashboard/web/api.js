/**
 * Fetches JSON from the gateway, and throws its own words for a failure.
 * @param {string} path Relative, so that the dashboard also works under a proxy's prefix.
 * @param {AbortSignal} signal
 * @returns {Promise<unknown>}
 */
export async function get(path, signal) {
  // An address such as http://desk:token@host/ is refused by fetch unless its credentials are dropped.
  const response = await fetch(new URL(path, location.origin + location.pathname), { signal });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => null);
  throw new Error(body?.error ?? `the server answered ${response.status}`);
}

/** @param {unknown} error */
export function describe(error) {
  if (error instanceof TypeError) return "the server cannot be reached";
  if (error instanceof DOMException && error.name === "TimeoutError") return "the server does not answer";
  return error instanceof Error ? error.message : String(error);
}
