import { exportButton, marketPath } from "../api.js";
import { el, panel, setText } from "../dom.js";
import { MINUTE, SECOND } from "../format.js";
import { Chart } from "../widgets/chart.js";
import { alertTable, Listing, rejectTable } from "../widgets/tables.js";

/** A longer pause between samples breaks the feed's lines. */
const GAP = 10 * SECOND;
const SAMPLING = "over the last 10 s, sampled while a page is open";

/** Open and past alerts, the feed's rate and latency, and rejects. */
export class AlertsView {
  #live;
  #open = new Listing();
  #past = new Listing();
  #rejects = new Listing();
  #counts = [el("span", { class: "note" }), el("span", { class: "note" }), el("span", { class: "note" })];
  #export = exportButton("The events of these alerts", () => this.#exportPath());
  #rate = new Chart({ title: "Ticks a second, all markets", xLabel: "UTC" });
  #median = new Chart({ title: "Tick stored to smile stored, median ms", xLabel: "UTC" });
  #slowest = new Chart({ title: "Tick stored to smile stored, slowest ms", xLabel: "UTC" });
  /** @type {unknown} */
  #lastSample;

  element = el(
    "div",
    { class: "view alerts" },
    el(
      "div",
      { class: "column" },
      panel("open", ["Open alerts", this.#counts[0]], this.#open.element),
      panel("past", ["Past alerts", this.#counts[1], this.#export], this.#past.element),
    ),
    el(
      "div",
      { class: "column" },
      panel(
        "feed",
        ["Feed", el("span", { class: "note" }, SAMPLING)],
        this.#rate.element,
        this.#median.element,
        this.#slowest.element,
      ),
      panel("refused", ["Recent rejects", this.#counts[2]], this.#rejects.element),
    ),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
  }

  detail() {
    return "";
  }

  press() {
    return false;
  }

  draw() {
    const { alerts, rejects, update, feed } = this.#live;
    const clock = update?.clock;
    const day = clock?.slice(0, 10);
    this.#open.show([alerts, day], () => alertTable(alerts.firing, clock, "No alert is open."));
    this.#past.show([alerts, day], () => alertTable(alerts.resolved, clock, "No alert has been resolved."));
    this.#rejects.show([rejects, day], () => rejectTable(rejects, clock));
    setText(this.#counts[0], alerts.firing.length ? String(alerts.firing.length) : "");
    setText(this.#counts[1], alerts.resolved.length ? `the last ${alerts.resolved.length}` : "");
    setText(this.#counts[2], rejects.length ? `the last ${rejects.length}` : "");
    this.#export.hidden = alerts.firing.length + alerts.resolved.length === 0;
    if (feed.at(-1) !== this.#lastSample) this.#drawFeed(feed);
  }

  #exportPath() {
    const { firing, resolved } = this.#live.alerts;
    const oldest = Math.min(...[...firing, ...resolved].map((alert) => Date.parse(alert.since)));
    return `${marketPath("history", "alerts")}?format=csv&from=${new Date(oldest).toISOString()}`;
  }

  /** @param {(Feed & {time: number})[]} feed */
  #drawFeed(feed) {
    this.#lastSample = feed.at(-1);
    const samples = feed.flatMap((sample, i) =>
      i > 0 && sample.time - feed[i - 1].time > GAP ? [{ time: sample.time, samples: 0 }, sample] : [sample],
    );
    const x = samples.map((sample) => sample.time);
    /** @type {[number, number]} */
    const range = [Math.min(x[0], x[x.length - 1] - MINUTE), x[x.length - 1]];
    /** @param {"rate" | "median" | "slowest"} name */
    const plot = (name) => {
      const y = samples.map((/** @type {Feed} */ sample) => sample[name] ?? null);
      return {
        range,
        level: 0,
        readLast: true,
        empty: "Nothing has been measured yet",
        lines: [{ name: "", style: "first area", x, y }],
      };
    };
    this.#rate.draw(plot("rate"));
    this.#median.draw(plot("median"));
    this.#slowest.draw(plot("slowest"));
  }
}
