import { cycle, el, fill, panel, setText } from "../dom.js";
import {
  BP,
  bp,
  brief,
  cost,
  counted,
  fixed,
  label,
  scaleOf,
  SECOND,
  shortStamp,
  signed,
  span,
  words,
} from "../format.js";
import { go, route } from "../route.js";
import { Chart } from "../widgets/chart.js";
import { Choice } from "../widgets/choice.js";
import { colourKey, HeatMap } from "../widgets/heatmap.js";
import { MatrixPicture } from "../widgets/matrix.js";
import { badge, facts, Listing, nothing, table } from "../widgets/tables.js";
import { chosenNode } from "./cube.js";
import { aroundZero, fromZero } from "./maps.js";

const LINE_STYLES = ["first", "second", "third", "fourth"];

/** @type {Record<string, string>} */
const MEASUREMENTS = {
  formula: "The errors are measured by the formula alone: a simulation can be several bp further off.",
  simulation: "The errors are measured by simulation.",
  earlier_simulation: "The errors are measured by a simulation from before the market last moved.",
};

/** @type {{name: string, button: string, title: string, value: (e: SwaptionError) => number, text: typeof signed, scale: ReturnType<typeof fromZero>}[]} */
const MAPS = [
  {
    name: "",
    button: "ATM",
    title: "LMM less market at the money, bp",
    value: (e) => e.atm_error,
    text: signed,
    scale: aroundZero(2),
  },
  {
    name: "rms",
    button: "RMS",
    title: "RMS error by swaption, bp",
    value: (e) => e.rms,
    text: fixed,
    scale: fromZero(2),
  },
];

/** The SABR-LMM: its functions, corrections and correlations, and where it misses the market. */
export class LMMView {
  #live;
  #status = el("span");
  #fit = el("span", { class: "note" });
  #facts = el("div");
  #inputs = el("p", { class: "reason inputs" });
  #reason = el("p", { class: "reason" });
  #plots = el("div", { class: "plots" });
  /** @type {Map<string, Chart>} by title */
  #charts = new Map();
  #pictures = [new MatrixPicture(), new MatrixPicture(), new MatrixPicture()];
  #blocks = new Listing();
  #mapTitle = el("span");
  #maps = new Choice(
    "Error",
    MAPS.map((map) => [map.name, map.button]),
    (errors) => go({ errors }),
  );
  #heatMap = new HeatMap(
    "The LMM's errors",
    (node) => go({ node }),
    (node) => go({ node, view: "" }, "push"),
  );
  #mapFooter = el("footer");
  #absent = el("div", { class: "panel absent" });
  /** @type {unknown[]} */
  #shown = [];

  element = el(
    "div",
    { class: "view lmm" },
    this.#absent,
    panel("summary", ["SABR-LMM", this.#status, this.#fit], this.#facts, this.#inputs, this.#reason),
    panel("shapes", ["Volatility functions and corrections"], this.#plots),
    panel(
      "correlation",
      ["Correlation"],
      el("div", { class: "matrices" }, ...this.#pictures.map((picture) => picture.element)),
    ),
    panel("map", [this.#mapTitle, this.#maps.element], this.#heatMap.element, this.#mapFooter),
    panel("blocks", ["Parameters"], this.#blocks.element),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
  }

  detail() {
    return "lmm";
  }

  /** @param {string} key */
  press(key) {
    if (key === "[" || key === "]") go({ errors: cycle(MAPS, this.#map(), key === "]" ? 1 : -1).name });
    else if (key === "Enter") go({ view: "" }, "push");
    else return this.#heatMap.move(key);
    return true;
  }

  draw() {
    const { lmm, update } = this.#live;
    this.element.classList.toggle("empty", !lmm);
    if (!lmm)
      return fill(this.#absent, nothing(`No SABR-LMM yet${update?.waiting.lmm ? `: ${update.waiting.lmm}` : "."}`));

    const lag = Date.parse(update?.clock ?? lmm.time) - Date.parse(lmm.time);
    const { start, iterations, micros } = lmm.fit;
    const when = `${shortStamp(lmm.time, update?.clock)}, ${span(lag)} behind the smiles`;
    setText(this.#fit, `${words(lmm.model)} · ${start}, ${counted(iterations, "step")}, ${cost(micros)} · ${when}`);
    setText(this.#reason, [lmm.reason, update?.waiting.lmm].filter(Boolean).join(" · "));
    this.#drawErrors(lmm.errors);

    const theme = document.documentElement.dataset.theme;
    if (this.#shown[0] === lmm && this.#shown[1] === theme) return;
    this.#shown = [lmm, theme];
    fill(this.#status, badge(lmm.status));
    fill(this.#facts, facts(figures(lmm)));
    setText(
      this.#inputs,
      [MEASUREMENTS[lmm.fit.measured_by ?? ""], lmm.inputs && describeInputs(lmm.inputs)].filter(Boolean).join(" "),
    );
    this.#drawPlots(lmm.plots);
    this.#pictures.forEach((picture, i) => {
      picture.element.hidden = !lmm.matrices[i];
      if (lmm.matrices[i]) picture.draw(lmm.matrices[i]);
    });
    this.#blocks.show([lmm], () => blockTable(lmm.blocks));
  }

  #map() {
    return MAPS.find(({ name }) => name === route().errors) ?? MAPS[0];
  }

  /** @param {LMMPlot[]} plots */
  #drawPlots(plots) {
    if (plots.map((plot) => plot.title).join() !== [...this.#charts.keys()].join()) {
      const describeX = (/** @type {number} */ x) => `${fixed(x, 1)} years`;
      this.#charts = new Map(
        plots.map(({ title, x_label }) => [title, new Chart({ title, xLabel: x_label, describeX })]),
      );
      fill(this.#plots, ...[...this.#charts.values()].map((chart) => chart.element));
    }
    for (const { title, level, lines } of plots) {
      this.#charts.get(title)?.draw({ level, lines: lines.map((line, i) => ({ ...line, style: LINE_STYLES[i] })) });
    }
  }

  /** @param {SwaptionError[]} errors */
  #drawErrors(errors) {
    const map = this.#map();
    const values = errors.map((error) => map.value(error) * BP);
    const scale = map.scale(values);
    const tiles = errors.map((error, i) => ({
      expiry: error.expiry,
      tenor: error.tenor,
      text: map.text(values[i], 1),
      level: scale.level(values[i]),
      style: "",
      title: `${label(error)}: ATM ${bp(error.atm_error, 2)}, RMS ${bp(error.rms, 2)}`,
    }));
    this.#heatMap.draw(tiles, chosenNode(this.#live));
    this.#maps.press(map.name);
    setText(this.#mapTitle, map.title);
    fill(
      this.#mapFooter,
      el("span", { class: "note" }, counted(errors.length, "swaption")),
      scale.key && colourKey(...scale.key),
    );
  }
}

/** @param {LMMInputs} inputs */
function describeInputs(inputs) {
  const kinds = /** @type {const} */ (["followed", "pinned", "stale"])
    .filter((kind) => inputs[kind] > 0)
    .map((kind) => `${inputs[kind]} ${kind}`);
  const [atm, wing, curve] = [inputs.atm_age, inputs.wing_age, inputs.curve_age].map((seconds) =>
    span(seconds * SECOND),
  );
  const nodes = counted(inputs.nodes, "node") + (kinds.length > 0 ? ` (${kinds.join(", ")})` : "");
  return `Fitted to ${nodes}. The oldest ATM quote was ${atm} old, the oldest wings ${wing}, and the ${inputs.curve_stale ? "stale " : ""}curve ${curve}.`;
}

/**
 * @param {LMMDetail} lmm
 * @returns {[string, string][]}
 */
function figures(lmm) {
  return lmm.facts.map(({ name, value, unit }) => {
    if (unit === "bp") return [name, bp(value, 2)];
    return [name, brief(Number((value * scaleOf(unit)).toPrecision(6))).replace(/(\.\d*[1-9])0+$/, "$1") + unit];
  });
}

/** @param {Block[]} blocks */
function blockTable(blocks) {
  const rows = blocks.map((block) => [
    block.name,
    words(block.form),
    el(
      "span",
      { class: "params" },
      ...block.params.map(({ name, value, at_bound }) =>
        el(
          "span",
          at_bound ? { class: "bound", title: "At its bound" } : {},
          el("small", {}, words(name)),
          brief(value),
        ),
      ),
    ),
    block.determined === undefined ? "" : `${fixed(100 * block.determined, 0)}%`,
  ]);
  return table(["Block", "Form", "Values", ">Set by quotes"], rows);
}
