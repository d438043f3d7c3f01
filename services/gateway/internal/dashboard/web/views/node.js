import { removeNodeButton, suspectButtons, unpinButton } from "../control/commands.js";
import { describePin, pinNode } from "../control/pin.js";
import { button, el, fill, panel, refill, setText } from "../dom.js";
import { BP, bp, cost, counted, fixed, label, percent, shortStamp, signed, span, words } from "../format.js";
import { describeMark, markBadges } from "../marks.js";
import { go, link, route } from "../route.js";
import { extent } from "../widgets/axis.js";
import { Chart } from "../widgets/chart.js";
import { Choice } from "../widgets/choice.js";
import { facts } from "../widgets/tables.js";
import { Pricer } from "./pricer.js";
import { densityPlot, errorPlot, quoteTable, smilePlot } from "./smile.js";
import { nodeOf } from "./trades.js";

/** One node: its mark and its controls, its smile against the quotes and trades, the errors and the density. */
export class NodePanel {
  #live;
  #comparison;
  #name = el("span", { id: "node" });
  #status = el("span", { class: "actions flags" });
  #shows = new Choice(
    "Show",
    [
      ["", "Charts"],
      ["quotes", "Quotes"],
      ["pricer", "Pricer"],
    ],
    (smile) => go({ smile }),
  );
  #facts = el("div");
  #mark = el("p", { class: "reason ages" });
  #reason = el("p", { class: "reason why" });
  #calls = el("div", { class: "calls" });
  #quotes = el("div", { class: "scroll quote-list", tabindex: 0 });
  #pricer = new Pricer();
  #fit = el("span", { class: "note" });
  #controls = el("span", { class: "actions" });
  #charts = ["Normal vol, bp", "Quote less model, bp", "Density, % per 10 bp"].map(
    (title) =>
      new Chart({
        title,
        xLabel: "offset, bp",
        describeX: (x) => `${signed(x, 0)} bp · ${percent((this.#smile?.forward ?? NaN) + x / BP, 2)}`,
        onPoint: (x) => this.#charts.forEach((chart) => chart.point(x)),
      }),
  );
  /** @type {Smile | undefined} */
  #smile;
  /** @type {unknown[]} what the charts were drawn from */
  #shown = [];

  /** @type {HTMLElement} */
  element = panel(
    "node",
    [this.#name, this.#status, this.#shows.element],
    this.#facts,
    this.#mark,
    this.#reason,
    this.#calls,
    ...this.#charts.map((chart) => chart.element),
    this.#quotes,
    this.#pricer.element,
    el("footer", {}, this.#fit, this.#controls),
  );

  /**
   * @param {import("../live.js").Live} live
   * @param {import("./comparison.js").Comparison} comparison
   */
  constructor(live, comparison) {
    this.#live = live;
    this.#comparison = comparison;
  }

  pin() {
    if (this.#smile) pinNode(this.#smile, this.#live);
  }

  /** @param {string} chosen */
  draw(chosen) {
    const { cells, node: detail, screen, update } = this.#live;
    const shows = ["quotes", "pricer"].find((name) => name === route().smile) ?? "";
    this.#shows.press(shows);
    this.element.dataset.shows = shows;
    if (shows === "pricer" && chosen) this.#pricer.draw(chosen);
    const cell = cells.get(chosen);
    if (!detail || !cell) return this.#clear(chosen);
    // The last node stays, under its own name, for the moment that it takes to fetch the next.
    if (label(detail.smile) !== chosen) {
      this.#smile = undefined;
      return;
    }
    const { smile } = detail;
    this.#smile = smile;
    setText(this.#name, chosen);
    fill(this.#facts, facts(figures(smile, this.#comparison.baseOf(cell))));
    const since = (/** @type {string} */ time) => Date.parse(update?.clock ?? time) - Date.parse(time);
    const trade = screen.trades.findLast((print) => print.used && nodeOf(print, cells) === chosen);
    const traded = trade && `${label(trade)} traded ${span(since(trade.time))} ago`;
    setLine(
      this.#mark,
      [traded, smile.mark && describeMark(smile.mark, since(smile.time))].filter(Boolean).join(" · "),
    );
    this.#drawSmile(detail);
  }

  /** @param {NodeDetail} detail */
  #drawSmile(detail) {
    const { cells, screen, update } = this.#live;
    const earlier = this.#comparison.smileOf(detail);
    const sources = [detail, screen, JSON.stringify(earlier)];
    if (sources.every((source, i) => source === this.#shown[i])) return;
    this.#shown = sources;

    const { smile } = detail;
    const node = label(smile);
    const trades = screen.trades.filter((trade) => nodeOf(trade, cells) === node);
    const suspects = screen.suspects.filter((suspect) => nodeOf(suspect, cells) === node);
    const pins = screen.pins.filter((pin) => label(pin) === node);
    const { start, iterations, micros } = smile.fit;
    fill(this.#status, ...markBadges(smile));
    setLine(this.#reason, smile.reason ?? "");
    setLine(
      this.#fit,
      `${shortStamp(smile.time, update?.clock)} · ${words(smile.model)} · ${start}, ${counted(iterations, "step")}, ${cost(micros)}`,
    );
    refill(this.#calls, ...pins.map((pin) => pinCall(pin, update?.now)), ...suspects.map(suspectCall));
    refill(
      this.#controls,
      link(el("a", {}, "History"), { node, view: "history", of: "" }),
      button("Pin", () => this.pin(), { "aria-label": `Pin ${node}`, title: "Key p" }),
      removeNodeButton(smile),
    );
    fill(this.#quotes, quoteTable(smile));
    const range = extent([...detail.offsets, ...trades.map((trade) => trade.offset)].map((offset) => offset * BP));
    const plots = [smilePlot(detail, trades, suspects, earlier), errorPlot(detail), densityPlot(detail)];
    plots.forEach((plot, i) => this.#charts[i].draw({ ...plot, range }));
  }

  /** @param {string} chosen */
  #clear(chosen) {
    this.#smile = undefined;
    this.#shown = [];
    setText(this.#name, chosen);
    for (const part of [
      this.#status,
      this.#fit,
      this.#facts,
      this.#mark,
      this.#reason,
      this.#calls,
      this.#quotes,
      this.#controls,
    ])
      fill(part);
    const missing = chosen ? `No smile at ${chosen}` : "No smiles yet";
    const empty = this.#live.cells.has(chosen) ? "Loading…" : missing;
    this.#charts.forEach((chart, i) => chart.draw({ lines: [], empty: i > 0 ? "" : empty }));
  }
}

/**
 * For a line that may be cut short.
 * @param {HTMLElement} element
 * @param {string} text
 */
function setLine(element, text) {
  setText(element, text);
  element.title = text;
}

/**
 * @param {Pin} pin
 * @param {string | undefined} now
 */
function pinCall(pin, now) {
  const text = `Pinned${pin.user ? ` by ${pin.user}` : ""} at ${describePin(pin, now)}`;
  return el(
    "p",
    { class: "call by-desk" },
    el("span", {}, text, pin.reason && el("q", {}, pin.reason)),
    unpinButton(pin),
  );
}

/** @param {Suspect} suspect */
const suspectCall = (suspect) =>
  el("p", { class: "call" }, el("span", {}, `${label(suspect)}: ${suspect.reason}`), suspectButtons(suspect));

/**
 * @param {Smile} smile
 * @param {Base | undefined} base
 * @returns {Parameters<typeof facts>[0]}
 */
function figures(smile, base) {
  const { params, stderr = {}, fit, mark } = smile;
  /**
   * @param {"alpha" | "beta" | "rho" | "nu"} name
   * @param {number} digits
   * @returns {[string, string, string | undefined]}
   */
  const parameter = (name, digits) => {
    const error = stderr[name] ? `±${fixed(stderr[name], digits)}` : undefined;
    return [name, fixed(params[name], digits), smile.at_bound?.includes(name) ? "at bound" : error];
  };
  return [
    [
      "ATM, bp",
      `${fixed(smile.atm * BP, 2)}${mark ? ` ± ${fixed(mark.error * BP, 2)}` : ""}`,
      `chg ${signed((smile.atm - (base?.atm ?? NaN)) * BP, 2)}`,
    ],
    ["forward", percent(smile.forward), `shift ${percent(params.shift, 1)}`],
    parameter("alpha", params.alpha < 0.1 ? 5 : 3),
    parameter("beta", 2),
    parameter("rho", 3),
    parameter("nu", 3),
    params.p !== undefined && ["p", fixed(params.p, 2)],
    params.nu_ratio !== undefined && ["nu ratio", fixed(params.nu_ratio, 2)],
    smile.model === "zabr" && [
      "gamma",
      fixed(params.gamma ?? 0, 2),
      stderr.gamma ? `±${fixed(stderr.gamma, 2)}` : undefined,
    ],
    ["RMS error", bp(fit.rms, 2), `max ${fixed(fit.max_error * BP, 2)}`],
  ];
}
