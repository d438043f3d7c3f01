// The page asks for what has changed, draws it, and only then asks again. A slow or hidden page
// therefore gets fewer and newer updates, and the server keeps no queue for it.

import { describe, get } from "./api.js";
import { label, MINUTE, SECOND } from "./format.js";

const INTERVAL = 400;
const RETRY_INTERVAL = 1.5 * SECOND;
const HIDDEN_INTERVAL = 5 * SECOND;
const TIMEOUT = 5 * SECOND;
const FEED_MEMORY = 15 * MINUTE;

/** @param {MarketScreen} [screen] */
const filled = (screen) => ({
  ...screen,
  suspects: screen?.suspects ?? [],
  sources: screen?.sources ?? [],
  pins: screen?.pins ?? [],
  trades: screen?.trades ?? [],
});

/** The page's copy of one market. */
export class Live {
  /** @type {Map<string, Cell>} by label, such as 5Yx10Y */
  cells = new Map();
  /** @type {Alerts} */
  alerts = { firing: [], resolved: [] };
  /** @type {Reject[]} */
  rejects = [];
  screen = filled();
  /** @type {NodeDetail | undefined} */
  node;
  /** @type {LMMDetail | undefined} */
  lmm;
  /** @type {CapsDetail | undefined} */
  caps;
  /** @type {CMSDetail | undefined} */
  cms;
  /** @type {Update | undefined} the last answer */
  update;
  /** @type {(Feed & {time: number})[]} about one a second */
  feed = [];
  /** When the last answer came. */
  heard = 0;
  /** Why the last request failed, if it did. */
  failure = "";

  #wanted = { market: "", detail: "" };
  #cursor = "";
  #detailKey = "";
  #stale = false;
  #wake = () => {};

  /**
   * @param {string} market
   * @param {string} detail A node's label, a view's name, or nothing.
   */
  want(market, detail) {
    if (market === this.#wanted.market && detail === this.#wanted.detail) return;
    if (market !== this.#wanted.market && market !== this.update?.market) {
      this.#forget();
      this.update &&= { ...this.update, market: "", clock: undefined, age: undefined, waiting: {}, views: [] };
    }
    this.#wanted = { market, detail };
    this.refresh();
  }

  /** Asks again at once. */
  refresh() {
    this.#stale = true;
    this.#wake();
  }

  /** @param {() => void} draw */
  async run(draw) {
    document.addEventListener("visibilitychange", () => this.#wake());
    addEventListener("commanded", () => this.refresh());
    for (;;) {
      this.#stale = false;
      await this.#poll();
      try {
        draw();
      } catch (error) {
        reportError(error);
      }
      if (this.#stale) continue;
      const pause = document.hidden ? HIDDEN_INTERVAL : this.failure ? RETRY_INTERVAL : INTERVAL;
      await new Promise((resolve) => {
        this.#wake = () => resolve(undefined);
        setTimeout(this.#wake, pause);
      });
    }
  }

  async #poll() {
    const asked = this.#wanted;
    const params = new URLSearchParams({ ...asked, cursor: this.#cursor, have: this.#detailKey });
    try {
      const update = /** @type {Update} */ (await get(`ui/live?${params}`, AbortSignal.timeout(TIMEOUT)));
      this.failure = "";
      this.heard = Date.now();
      if (asked.market === this.#wanted.market) this.#take(update);
    } catch (error) {
      this.failure = describe(error);
    }
  }

  /** @param {Update} update */
  #take(update) {
    if (update.whole) this.#forget();
    this.update = update;
    this.#cursor = update.cursor;
    this.#detailKey = update.detail_key;
    for (const cell of update.cells ?? []) this.cells.set(label(cell), cell);
    this.alerts = update.alerts ?? this.alerts;
    this.rejects = update.rejects ?? this.rejects;
    if (update.screen) this.screen = filled(update.screen);
    this.node = update.node ?? this.node;
    this.lmm = update.lmm ?? this.lmm;
    this.caps = update.caps ?? this.caps;
    this.cms = update.cms ?? this.cms;
    if (this.heard - (this.feed.at(-1)?.time ?? 0) >= SECOND) {
      this.feed = this.feed.filter(({ time }) => this.heard - time < FEED_MEMORY);
      this.feed.push({ ...update.feed, time: this.heard });
    }
  }

  #forget() {
    this.cells = new Map();
    this.alerts = { firing: [], resolved: [] };
    this.rejects = [];
    this.screen = filled();
    this.node = this.lmm = this.caps = this.cms = undefined;
    this.#cursor = this.#detailKey = "";
  }
}
