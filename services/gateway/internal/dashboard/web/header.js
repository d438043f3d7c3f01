import { access, changeToken } from "./control/access.js";
import { button, cycle, el, setOptions, setText } from "./dom.js";
import { cost, fixed, MINUTE, SECOND, sentence, span, stamp } from "./format.js";
import { go, href, link, route } from "./route.js";
import { switchTheme } from "./theme.js";
import { severityOf } from "./widgets/tables.js";

/** With no smile for this long, the data is old. */
const OLD = MINUTE;
/** A market whose clock is this far behind the wall's is delayed, or is being replayed. */
const BEHIND = 5 * MINUTE;

/** @typedef {{style: string, text: string, notice?: string}} Health */

/**
 * Says how far the page can be trusted, worst cause first.
 * @param {import("./live.js").Live} live
 * @returns {Health}
 */
function health({ update, failure, heard, screen }) {
  if (failure) {
    const since = heard ? ` What is shown is from ${stamp(heard)} UTC, ${span(Date.now() - heard)} ago.` : "";
    return { style: "down", text: "Disconnected", notice: `Disconnected: ${failure}.${since} Reconnecting…` };
  }
  if (!update) return { style: "idle", text: "Connecting" };
  if (!update.connected) {
    return {
      style: "down",
      text: "No NATS",
      notice: "The gateway has lost NATS, so what is shown may be out of date. It is reconnecting…",
    };
  }
  const { market } = route();
  if (market && !update.markets.some((name) => name.toUpperCase() === market.toUpperCase())) {
    return {
      style: "idle",
      text: "Waiting",
      notice: `There is no market ${market}: it has had no tick yet, or it was removed.`,
    };
  }
  if (update.markets.length === 0) {
    return {
      style: "idle",
      text: "Waiting",
      notice: "No market has had a tick yet. Publish ticks to NATS, or run “volstream replay FILE”.",
    };
  }
  const stall = update.stalled?.[0];
  if (stall?.marks)
    return { style: "down", text: "Stalled", notice: `What is shown may be out of date: ${stall.reason}.` };
  if (update.waiting.update) return { style: "down", text: "Mixed", notice: sentence(update.waiting.update) };
  const oldCurve =
    screen.curve_stale &&
    screen.curve_time &&
    `The curve is stale: its last tick was at ${stamp(screen.curve_time)} UTC.`;
  const notice = [stall && `Some results are out of date: ${stall.reason}.`, update.waiting.smiles, oldCurve]
    .filter(Boolean)
    .join(" · ");
  if (update.age === undefined || !update.clock) return { style: "idle", text: "Waiting", notice };
  if (update.age * SECOND > OLD)
    return { style: "old", text: `Old: no update for ${span(update.age * SECOND)}`, notice };
  const behind = Date.parse(update.now) - Date.parse(update.clock);
  if (behind > BEHIND) return { style: "old", text: `Delayed by ${span(behind)}`, notice };
  return { style: "live", text: "Live", notice };
}

/** The bar at the top: market, views, clock and the state of the feed. */
export class Header {
  banner = el("div", { class: "banner", role: "status" });
  /** Whether the page is cut off from new data. */
  frozen = false;

  #live;
  #market = el("select", { id: "market", "aria-label": "Market", title: "Market (m)" });
  #openAlerts = el("span", { id: "open-alerts" });
  #suspects = el("span", { id: "suspects", class: "badge suspect" });
  #access = button("", () => void changeToken(), { id: "access" });
  #clock = el("b", { id: "clock" });
  #rate = el("b", { id: "rate" });
  #latency = el("b", { id: "latency" });
  #state = el("span", { id: "state" });
  /** @type {Map<string, HTMLAnchorElement>} */
  #tabs;
  /** @type {Map<string, View>} */
  #views;

  /**
   * @param {import("./live.js").Live} live
   * @param {{name: string, title: string, view: View}[]} tabs
   * @param {() => void} showHelp
   */
  constructor(live, tabs, showHelp) {
    this.#live = live;
    this.#tabs = new Map(
      tabs.map(({ name, title }, i) => [name, link(el("a", { title: `Key ${i + 1}` }, title), { view: name })]),
    );
    this.#tabs.get("alerts")?.append(this.#openAlerts);
    this.#tabs.get("desk")?.append(this.#suspects);
    this.#views = new Map(tabs.map(({ name, view }) => [name, view]));
    this.#market.addEventListener("change", () => go({ market: this.#market.value }, "push"));
    this.element = el(
      "header",
      { class: "top" },
      el("h1", {}, el("img", { src: "assets/icon.svg", alt: "" }), "volstream"),
      this.#market,
      el("nav", { "aria-label": "Views" }, ...this.#tabs.values()),
      el("span", { class: "gauge", title: "Ticks taken in, in all markets" }, this.#rate, " ticks/s"),
      el(
        "span",
        {
          class: "gauge",
          title: "From the storing of a tick to the storing of its smile: the median of recent samples",
        },
        this.#latency,
        " tick to smile",
      ),
      el(
        "span",
        { class: "gauge clock", title: "The market's clock: the time of its newest tick" },
        this.#clock,
        " UTC",
      ),
      this.#state,
      this.#access,
      button("◐", switchTheme, { id: "theme", "aria-label": "Light or dark", title: "Light or dark (t)" }),
      button("?", showHelp, { "aria-label": "Keys and marks", title: "Keys and marks (?)" }),
    );
  }

  nextMarket() {
    const update = this.#live.update;
    if (update?.markets.length) go({ market: cycle(update.markets, update.market || route().market, 1) }, "push");
  }

  /** @param {string} view */
  draw(view) {
    const { update, alerts, screen } = this.#live;
    const market = update?.market || route().market;
    setOptions(this.#market, [...new Set([...(update?.markets ?? []), market])].filter(Boolean), market);
    this.#market.hidden = this.#market.length === 0;
    for (const [name, tab] of this.#tabs) {
      tab.href = href({ view: name });
      tab.ariaCurrent = name === view ? "page" : null;
      tab.hidden = name !== view && this.#views.get(name)?.offered?.() === false;
    }
    setText(this.#suspects, String(screen.suspects.length || ""));
    const rights = access();
    this.#access.hidden = !rights;
    setText(this.#access, rights?.control ? (rights.user ?? "") : "Read only");
    this.#access.title = rights?.control ? "The name under which your commands are recorded" : (rights?.reason ?? "");
    const open = alerts.firing.length;
    setText(this.#openAlerts, open ? String(open) : "");
    this.#openAlerts.className = `badge ${alerts.firing.some((alert) => severityOf(alert) === "critical") ? "critical" : "warning"}`;

    const { style, text, notice } = health(this.#live);
    this.frozen = style === "down";
    const feed = this.frozen ? undefined : update?.feed;
    setText(this.#rate, fixed(feed?.rate, (feed?.rate ?? 0) < 10 ? 1 : 0));
    setText(this.#latency, feed?.median === undefined ? "–" : cost(feed.median * 1000));
    setText(this.#clock, update?.clock ? stamp(update.clock) : "–");
    setText(this.#state, text);
    setText(this.banner, notice ?? "");
    this.#state.className = this.banner.dataset.state = style;
    // The title is all that a background tab shows.
    const flag = this.frozen || style === "old" ? `${text.split(/:| by/)[0]} · ` : "";
    document.title = `${open ? `(${open}) ` : ""}${flag}${market ? `${market} · ` : ""}volstream`;
  }
}
