import { el, fill, panel, setText } from "../dom.js";
import { BP, bp, cost, counted, fixed, label, percent, shortStamp, signed, words } from "../format.js";
import { go, link, route } from "../route.js";
import { Chart } from "../widgets/chart.js";
import { Choice } from "../widgets/choice.js";
import { badge, facts, table } from "../widgets/tables.js";

/** @typedef {import("../widgets/chart.js").Dot} Dot */
/** @typedef {import("../widgets/chart.js").Line} Line */

/** One node: its parameters, its smile against the quotes, the errors and the density. */
export class NodePanel {
  #name = el("span", { id: "node" });
  #status = el("span");
  #fit = el("span", { class: "note" });
  #history = el("span");
  #facts = el("div");
  #reason = el("p", { class: "reason" });
  #shows = new Choice("Show", [["", "Charts"], ["quotes", "Quotes"]], (smile) => go({ smile }));
  #quotes = el("div", { class: "scroll", tabindex: 0 });
  #forward = 0;
  #charts = ["Normal vol, bp", "Quote less model, bp", "Density, % per 10 bp"].map(
    (title) =>
      new Chart({
        title,
        xLabel: "offset, bp",
        describeX: (x) => `${signed(x, 0)} bp · ${percent(this.#forward + x / BP, 2)}`,
        onPoint: (x) => this.#point(x),
      }),
  );
  /** @type {NodeDetail | undefined | null} null until the first drawing */
  #shown = null;

  element = panel(
    "node",
    [this.#name, this.#status, this.#fit, this.#history, this.#shows.element],
    this.#facts,
    this.#reason,
    ...this.#charts.map((chart) => chart.element),
    this.#quotes,
  );

  /**
   * @param {string} chosen
   * @param {NodeDetail | undefined} detail
   * @param {Base | undefined} base
   * @param {string | undefined} clock
   */
  draw(chosen, detail, base, clock) {
    this.#shows.press(route().smile);
    this.element.classList.toggle("quotes", route().smile === "quotes");
    // The last node stays, under its own name, for the moment that it takes to fetch the next.
    const name = detail ? label(detail.smile) : chosen;
    if (this.#name.textContent !== name) fill(this.#history, name && link(el("a", {}, "History"), { node: name, view: "history", of: "" }));
    setText(this.#name, name);
    if (!detail || !base) return this.#clear(chosen);
    if (name !== chosen) return;
    const { smile } = detail;
    fill(this.#facts, facts(figures(smile, base)));
    if (detail === this.#shown) return;
    this.#shown = detail;
    this.#forward = smile.forward;
    fill(this.#status, badge(smile.status));
    const { start, iterations, micros } = smile.fit;
    setText(this.#fit, `${shortStamp(smile.time, clock)} · ${words(smile.model)} · ${start}, ${cost(micros)}`);
    this.#fit.title = `${this.#fit.textContent}, ${counted(iterations, "iteration")}`;
    setText(this.#reason, smile.reason ?? "");
    this.#reason.title = smile.reason ?? "";
    fill(this.#quotes, quoteTable(smile));
    [smilePlot, errorPlot, densityPlot].forEach((plot, i) => this.#charts[i].draw({ ...plot(detail), range: rangeOf(detail) }));
  }

  /** @param {number | undefined} x */
  #point(x) {
    for (const chart of this.#charts) chart.point(x);
  }

  /** @param {string} chosen */
  #clear(chosen) {
    this.#shown = undefined;
    for (const part of [this.#status, this.#fit, this.#facts, this.#reason, this.#quotes]) fill(part);
    this.#charts.forEach((chart, i) => chart.draw({ lines: [], empty: i > 0 ? "" : chosen ? `No smile at ${chosen}` : "No smiles yet" }));
  }
}

/**
 * @param {Smile} smile
 * @param {Base} base
 * @returns {Parameters<typeof facts>[0]}
 */
function figures(smile, base) {
  const { params, stderr = {}, fit } = smile;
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
    ["ATM", bp(smile.atm, 2), `chg ${signed((smile.atm - base.atm) * BP, 2)}`],
    ["forward", percent(smile.forward), `shift ${percent(params.shift, 1)}`],
    parameter("alpha", params.alpha < 0.1 ? 5 : 3),
    parameter("beta", 2),
    parameter("rho", 3),
    parameter("nu", 3),
    params.p !== undefined && ["p", fixed(params.p, 2)],
    params.nu_ratio !== undefined && ["nu ratio", fixed(params.nu_ratio, 2)],
    smile.model === "zabr" && ["gamma", fixed(params.gamma ?? 0, 2), stderr.gamma ? `±${fixed(stderr.gamma, 2)}` : undefined],
    ["RMS error", bp(fit.rms, 2), `max ${fixed(fit.max_error * BP, 2)}`],
  ];
}

/** @param {Smile} smile */
function quoteTable(smile) {
  const inBP = (/** @type {number | undefined} */ vol) => fixed(vol === undefined ? undefined : vol * BP, 2);
  const rows = (smile.quotes ?? []).map(({ offset, market, model, spread, state }) => [
    offset === 0 ? "ATM" : signed(offset * BP, 0),
    fixed((smile.forward + offset) * 100, 3),
    ...[spread && market - spread / 2, market, spread && market + spread / 2, model].map(inBP),
    signed((market - (model ?? NaN)) * BP, 2),
    state === "used" ? "" : badge(state),
  ]);
  return table([">Offset, bp", ">Strike, %", ">Bid", ">Mid", ">Ask", ">Model", ">Mid less model", ""], rows);
}

/**
 * @param {NodeDetail} detail
 * @returns {[number, number]}
 */
const rangeOf = ({ offsets }) => [offsets[0] * BP, offsets[offsets.length - 1] * BP];

/**
 * @param {NodeDetail} detail
 * @param {string} name
 * @param {string} style
 * @param {(number | null)[]} values
 * @param {number} scale
 * @returns {Line}
 */
function line(detail, name, style, values, scale = BP) {
  return { name, style, x: detail.offsets.map((offset) => offset * BP), y: values.map((value) => (value === null ? null : value * scale)) };
}

/**
 * @param {Smile} smile
 * @param {Quote} quote
 * @returns {Dot}
 */
function dot(smile, quote) {
  const half = (quote.spread ?? 0) / 2;
  const sides = half ? `, bid ${bp(quote.market - half, 2)}, ask ${bp(quote.market + half, 2)}` : "";
  const title = [
    `${signed(quote.offset * BP, 0)} bp, strike ${percent(smile.forward + quote.offset)}: ${words(quote.state)}`,
    `quote ${bp(quote.market, 2)}${sides}`,
    quote.model && `model ${bp(quote.model, 2)}`,
  ];
  return {
    name: quote.state === "used" ? (half ? "bid-ask" : "quote") : words(quote.state),
    style: quote.state,
    x: quote.offset * BP,
    y: quote.market * BP,
    whisker: half * BP,
    title: title.filter(Boolean).join("\n"),
  };
}

/** @param {NodeDetail} detail */
function smilePlot(detail) {
  const { smile } = detail;
  const lines = [line(detail, "SABR", "first", detail.model)];
  if (detail.lmm) lines.push(line(detail, "LMM", "second dashed", detail.lmm));
  return { lines, dots: (smile.quotes ?? []).map((quote) => dot(smile, quote)), empty: "The model gives no vol here" };
}

/** @param {NodeDetail} detail */
function errorPlot(detail) {
  const { smile } = detail;
  const dots = (smile.quotes ?? []).flatMap((quote) =>
    quote.model ? [{ ...dot(smile, quote), name: "", y: (quote.market - quote.model) * BP }] : [],
  );
  return { lines: [], dots, level: 0, leastReach: 0.5, empty: "No quotes to compare" };
}

/**
 * @param {NodeDetail} detail
 * @returns {import("../widgets/chart.js").Plot}
 */
function densityPlot(detail) {
  const { offsets, density, check } = detail;
  const half = ((offsets[1] - offsets[0]) * BP) / 2;
  /** @type {{name: string, from: number, to: number}[]} */
  const bands = [];
  density.forEach((value, i) => {
    if (value === null || value >= 0) return;
    const x = offsets[i] * BP;
    if ((density[i - 1] ?? 0) < 0) bands[bands.length - 1].to = x + half;
    else bands.push({ name: "arbitrage", from: x - half, to: x + half });
  });
  const name = check ? `≥ 0 from ${percent(check.free_from, 2)} to ${percent(check.free_to, 2)}` : "";
  // The density is per unit of strike: times 0.001 for 10 bp, times 100 for percent.
  const curve = line(detail, name, "first area", density, 0.1);
  // An expansion's density can run off to either side near minus the shift.
  const atForward = Math.abs(curve.y[offsets.findIndex((offset) => offset >= 0)] ?? Infinity);
  return { lines: [curve], bands, level: 0, limits: [-atForward, 3 * atForward], empty: "The model gives no density here" };
}
