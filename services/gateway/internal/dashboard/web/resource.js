import { ask, describe } from "./api.js";
import { SECOND } from "./format.js";

const TIMEOUT = 30 * SECOND;
const RETRY = 5 * SECOND;

/**
 * An answer of the API, fetched in the background for as long as a view goes on reading it.
 * @template T
 */
export class Resource {
  #lifetime;
  /** @type {{key: string, due: number, value?: T, failure?: string}} */
  #state = { key: "", due: 0 };

  /** @param {number} lifetime In milliseconds. Any command of this page ends it early. */
  constructor(lifetime) {
    this.#lifetime = lifetime;
    addEventListener("commanded", () => (this.#state = { ...this.#state, due: 0 }));
  }

  /**
   * The last answer to this very question, or why there is none. It has neither until the first comes.
   * @param {string} path
   * @param {{body?: unknown, version?: string}} more A body to post, and what tells a replaced answer from the last.
   * @returns {{value?: T, failure?: string}}
   */
  read(path, { body, version } = {}) {
    const key = JSON.stringify([path, body, version]);
    if (key !== this.#state.key) this.#state = { key, due: 0 };
    if (Date.now() >= this.#state.due)
      void this.#fetch(path, body ? { method: "POST", body: JSON.stringify(body) } : {});
    return this.#state;
  }

  /**
   * @param {string} path
   * @param {RequestInit} request
   */
  async #fetch(path, request) {
    const asked = this.#state;
    asked.due = Infinity;
    let answer;
    try {
      const response = await ask(path, { ...request, signal: AbortSignal.timeout(TIMEOUT) });
      answer = { value: /** @type {T} */ (await response.json()), due: Date.now() + this.#lifetime };
    } catch (error) {
      answer = { failure: describe(error), due: Date.now() + Math.min(RETRY, this.#lifetime) };
    }
    if (this.#state !== asked) return;
    this.#state = { key: asked.key, ...answer };
    dispatchEvent(new Event("fetched"));
  }
}
