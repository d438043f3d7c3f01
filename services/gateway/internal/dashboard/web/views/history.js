import { describe, exportButton, get, marketPath } from "../api.js";
import { cycle, el, fill, panel, setOptions, setText } from "../dom.js";
import { counted, DAY, HOUR, inOrder, label, MINUTE, scaleOf, SECOND, stamp, words } from "../format.js";
import { go, route } from "../route.js";
import { extent } from "../widgets/axis.js";
import { Chart } from "../widgets/chart.js";
import { Choice } from "../widgets/choice.js";
import { alertTable, Listing, nothing, severityOf } from "../widgets/tables.js";
import { chosenNode } from "./cube.js";

/** @type {Record<string, number>} Each ends at the market's clock, and Day begins at midnight. */
const RANGES = {
  "5m": 5 * MINUTE,
  "1h": HOUR,
  Day: DAY,
  "1W": 7 * DAY,
  "1M": 31 * DAY,
  "1Y": 366 * DAY,
  "10Y": 3653 * DAY,
};
const DEFAULT_FIELDS = { smile: ["atm", "rho", "nu"], lmm: ["rms", "atm_rms"] };
const FIELD_PARAMS = /** @type {const} */ ({ smile: "fields", lmm: "lmm_fields" });
const MAX_CHARTS = 8;
const POINTS = 1200;
/** A day with fewer points than this is of a market that ticks daily, which opens on a year. */
const SPARSE = 5;
const REFRESH = 3 * SECOND;
/** A query is repeated after no less than this many times what it took, so a long range costs little. */
const PATIENCE = 20;

/** Any recorded field of a node or of the LMM, over a range, with the alerts marked. */
export class HistoryView {
  #live;
  #of = new Choice(
    "History of",
    [
      ["", "Node"],
      ["lmm", "LMM"],
    ],
    (of) => go({ of }),
  );
  #expiry = el("select", { "aria-label": "Expiry" });
  #tenor = el("select", { "aria-label": "Tenor" });
  #node = el("span", { class: "pair" }, this.#expiry, "×", this.#tenor);
  #ranges = new Choice(
    "Range",
    Object.keys(RANGES).map((name) => [name, name]),
    (range) => go({ range, from: "", to: "" }),
  );
  #from = el("input", { "aria-label": "From, UTC", size: 19, spellcheck: "false" });
  #to = el("input", { "aria-label": "To, UTC", size: 19, spellcheck: "false" });
  #note = el("span", { class: "note", id: "history-note" });
  #export = exportButton(
    "Every recorded point of the range, in bp and percent",
    () => `${this.#shownQuery}&format=csv`,
  );
  #shownQuery = "";
  #fieldBox = el("div", { class: "scroll" });
  #stack = el("div", { class: "scroll stack" });
  #alerts = new Listing();

  /** @type {Record<string, Field[]> | undefined} */
  #catalogue;
  /** @type {Map<string, Choice>} by what they are fields of */
  #fieldChoices = new Map();
  /** @type {Map<string, Chart>} by title */
  #charts = new Map();
  /** @type {Set<string>} markets that tick daily */
  #sparse = new Set();
  /** The query that is shown or on its way. */
  #asked = { key: "", clock: "", again: 0, abort: new AbortController() };

  element = el(
    "div",
    { class: "view history" },
    el(
      "div",
      { class: "panel toolbar" },
      this.#of.element,
      this.#node,
      this.#ranges.element,
      el("span", { class: "pair" }, this.#from, "to", this.#to, "UTC"),
      this.#note,
      this.#export,
    ),
    panel("fields", ["Fields"], this.#fieldBox),
    el("section", { class: "panel series" }, this.#stack),
    panel("marked", ["Alerts in this range"], this.#alerts.element),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
    for (const select of [this.#expiry, this.#tenor])
      select.addEventListener("change", () => this.#goTo(this.#expiry.value, this.#tenor.value));
    for (const input of [this.#from, this.#to]) input.addEventListener("change", () => this.#takeTypedRange());
  }

  detail() {
    return "";
  }

  /** @param {string} key */
  press(key) {
    const { expiries, tenors, expiry, tenor } = this.#place();
    const step = key === "]" || key === "ArrowDown" || key === "ArrowRight" ? 1 : -1;
    if (key === "[" || key === "]") go({ range: cycle(Object.keys(RANGES), this.#range(), step), from: "", to: "" });
    else if (key === "Escape") go({ from: "", to: "" });
    else if (this.#subject() === "lmm" || expiries.length === 0) return false;
    else if (key === "ArrowUp" || key === "ArrowDown") this.#goTo(cycle(expiries, expiry, step), tenor);
    else if (key === "ArrowLeft" || key === "ArrowRight") this.#goTo(expiry, cycle(tenors, tenor, step));
    else return false;
    return true;
  }

  draw() {
    const { expiries, tenors, expiry, tenor } = this.#place();
    const { market, from } = route();
    this.#of.press(route().of);
    this.#ranges.press(from ? "" : this.#range());
    this.#node.hidden = this.#subject() === "lmm" || !tenor;
    setOptions(this.#expiry, expiries, expiry);
    setOptions(this.#tenor, tenors, tenor);
    this.#drawFields();

    const clock = this.#live.update?.clock ?? "";
    if (!this.#live.update?.market || (this.#subject() === "smile" && !tenor)) {
      this.#asked.abort.abort();
      this.#asked.key = "";
      return this.#show("No history yet.");
    }
    const key = JSON.stringify([
      market,
      this.#scope().get("expiry"),
      this.#scope().get("tenor"),
      this.#fields(),
      this.#range(),
      from,
      route().to,
    ]);
    const moved = !from && clock !== this.#asked.clock;
    if (key !== this.#asked.key || (Date.now() > this.#asked.again && (moved || this.#asked.clock === "failed")))
      void this.#load(key, clock);
  }

  #subject() {
    return route().of === "lmm" ? "lmm" : "smile";
  }

  #fields() {
    const chosen = route()[FIELD_PARAMS[this.#subject()]];
    return chosen ? chosen.split(",").slice(0, MAX_CHARTS) : DEFAULT_FIELDS[this.#subject()];
  }

  #range() {
    const { range, market } = route();
    return Object.hasOwn(RANGES, range) ? range : this.#sparse.has(market) ? "1Y" : "Day";
  }

  #place() {
    const cells = [...this.#live.cells.values()];
    const [expiry = "", tenor = ""] = chosenNode(this.#live).split("x");
    const periods = (/** @type {string[]} */ names) => inOrder(names.filter(Boolean));
    return {
      expiry,
      tenor,
      expiries: periods([expiry, ...cells.map((c) => c.expiry)]),
      tenors: periods([tenor, ...cells.map((c) => c.tenor)]),
    };
  }

  /**
   * @param {string} expiry
   * @param {string} tenor
   */
  #goTo(expiry, tenor) {
    go({ node: label({ expiry, tenor }) });
  }

  #takeTypedRange() {
    const [from, to] = [this.#from, this.#to].map((input, i) => {
      const text = input.value.trim().replace(" ", "T").replace(/Z$/, "");
      const time = Date.parse(text.includes("T") ? `${text}Z` : `${text}T${i ? "23:59:59" : "00:00:00"}Z`);
      input.setCustomValidity(Number.isNaN(time) ? "Write a time like 2025-02-10 16:00, or a date." : "");
      return input.reportValidity() ? time : NaN;
    });
    if (!Number.isNaN(from + to)) zoom(from, to);
  }

  /** The node and the range, as the API takes them. */
  #scope() {
    const { expiry, tenor } = this.#place();
    const params = new URLSearchParams(this.#subject() === "lmm" ? {} : { expiry, tenor });
    const { clock, now } = this.#live.update ?? {};
    const end = Date.parse(clock ?? now ?? "");
    const start = this.#range() === "Day" ? end - (end % DAY) : end - RANGES[this.#range()];
    params.set("from", route().from || new Date(start).toISOString());
    if (route().from && route().to) params.set("to", route().to);
    return params;
  }

  #drawFields() {
    const subject = this.#subject();
    const fields = this.#catalogue?.[subject];
    if (!fields) return;
    let choice = this.#fieldChoices.get(subject);
    if (!choice) {
      choice = new Choice(
        "Fields",
        fields.map((field) => [field.name, field.label]),
        (name) => this.#toggle(name),
        "listed",
      );
      this.#fieldChoices.set(subject, choice);
    }
    if (this.#fieldBox.firstChild !== choice.element) fill(this.#fieldBox, choice.element);
    choice.press(...this.#fields());
  }

  /** @param {string} name */
  #toggle(name) {
    const now = this.#fields();
    const next = now.includes(name) ? now.filter((field) => field !== name) : [...now, name].slice(-MAX_CHARTS);
    if (next.length > 0) go({ [FIELD_PARAMS[this.#subject()]]: next.join() });
  }

  /**
   * @param {string} key
   * @param {string} clock
   */
  async #load(key, clock) {
    // Until the answer comes, what is on the page is of another query.
    if (key !== this.#asked.key) {
      this.element.ariaBusy = "true";
      setText(this.#note, "Loading…");
    }
    this.#asked.abort.abort();
    const asked = (this.#asked = { key, clock, again: Infinity, abort: new AbortController() });
    const { signal } = asked.abort;
    const started = Date.now();
    const path = marketPath("history");
    const scope = this.#scope();
    const query = `${path}?${scope}&fields=${encodeURIComponent(this.#fields().join())}`;
    try {
      this.#catalogue ??= /** @type {Record<string, Field[]>} */ (await get("v1/history/fields", signal));
      const [past, alerts] = await Promise.all([
        get(`${query}&points=${POINTS}`, signal),
        get(`${path}/alerts?${scope}`, signal),
      ]);
      if (signal.aborted) return;
      this.#shownQuery = query;
      this.#drawPast(/** @type {Past} */ (past), /** @type {Alert[]} */ (alerts));
    } catch (error) {
      if (signal.aborted) return;
      this.#show(`No history: ${describe(error)}`);
      asked.clock = "failed";
    }
    asked.again = Date.now() + Math.min(MINUTE, Math.max(REFRESH, PATIENCE * (Date.now() - started)));
    this.element.ariaBusy = "false";
    this.draw();
  }

  /** @param {string} message Takes the place of the charts. */
  #show(message) {
    this.#charts.clear();
    this.element.ariaBusy = "false";
    this.#export.hidden = true;
    fill(this.#stack, nothing(message));
    fill(this.#note);
    this.#alerts.show([], () => nothing(""));
  }

  /**
   * @param {Past} past
   * @param {Alert[]} events
   */
  #drawPast(past, events) {
    const points = Math.max(...past.series.map((series) => series.points.length));
    const { market, range, from } = route();
    if (points < SPARSE && !range && !from && Date.parse(this.#live.update?.now ?? "") - Date.parse(past.to) > MINUTE)
      this.#sparse.add(market);

    const lmm = this.#subject() === "lmm";
    const relevant = events.filter((alert) => (alert.rule.startsWith("lmm") ? lmm : !lmm || !alert.expiry));
    // The chart marks each alert's first event, as it may have spread to this node late. The list has its last.
    this.#drawSeries(past, onePerAlert(relevant.filter((alert) => alert.state === "firing").reverse()));
    this.#alerts.show([JSON.stringify(relevant)], () =>
      alertTable(onePerAlert(relevant), this.#live.update?.clock, "None."),
    );
    const thinned = past.series.some((series) => series.thinned) ? ", thinned to highs and lows" : "";
    setText(
      this.#note,
      `${counted(points, "point")} from ${past.source === "influxdb" ? "InfluxDB" : "JetStream"}${thinned}`,
    );
    this.#export.hidden = false;
    if (![this.#from, this.#to].some((input) => input === document.activeElement)) {
      [this.#from.value, this.#to.value] = [stamp(past.from), stamp(past.to)];
      for (const input of [this.#from, this.#to]) input.setCustomValidity("");
    }
  }

  /**
   * @param {Past} past
   * @param {Alert[]} alerts
   */
  #drawSeries(past, alerts) {
    const titles = past.series.map((series) => (series.unit ? `${series.label}, ${series.unit}` : series.label));
    if (titles.join() !== [...this.#charts.keys()].join()) {
      const onPoint = (/** @type {number | undefined} */ x) => this.#charts.forEach((chart) => chart.point(x));
      this.#charts = new Map(
        titles.map((title) => [title, new Chart({ title, xLabel: "UTC", onPoint, onZoom: zoom })]),
      );
      fill(this.#stack, ...[...this.#charts.values()].map((chart) => chart.element));
    }
    const times = past.series.map((series) => series.points.map((point) => Date.parse(point.time)));
    const range = extent(times.flat());
    const marks = alerts
      .map((alert) => ({
        x: Date.parse(alert.time),
        style: severityOf(alert),
        title: `${stamp(alert.time)} ${words(alert.rule)}\n${alert.summary}`,
      }))
      .filter(({ x }) => range && x >= range[0] && x <= range[1]);
    past.series.forEach((series, i) => {
      const y = series.points.map((point) => point.value * scaleOf(series.unit));
      const lines = [{ name: "", style: "first thin", x: times[i], y }];
      this.#charts
        .get(titles[i])
        ?.draw({ lines, range, marks, readLast: !series.thinned, empty: "Nothing was recorded in this range" });
    });
  }
}

/**
 * The last of each alert's events.
 * @param {Alert[]} events
 */
const onePerAlert = (events) => [...new Map(events.map((alert) => [alert.id, alert])).values()];

/**
 * Shows a fixed range, in whole seconds.
 * @param {number} from
 * @param {number} to
 */
function zoom(from, to) {
  const text = (/** @type {number} */ time) => `${stamp(time).replace(" ", "T")}Z`;
  go({ from: text(from), to: text(Math.ceil(to / SECOND) * SECOND) }, "push");
}
