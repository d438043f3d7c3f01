import { cycle, el, fill, panel, setOptions, setText } from "../dom.js";
import { BP, bp, fixed, label, percent, shortStamp, signed, words, years } from "../format.js";
import { go, route } from "../route.js";
import { extent } from "../widgets/axis.js";
import { Chart } from "../widgets/chart.js";
import { Choice } from "../widgets/choice.js";
import { colourKey, HeatMap } from "../widgets/heatmap.js";
import { badge, facts } from "../widgets/tables.js";
import { aroundZero, rising } from "./maps.js";

/** A strike this close to the cap's own ATM strike was quoted as that. */
const AT_THE_MONEY = 1e-9;

/** @type {{name: string, button: string, title: string, value: (cap: FittedCap) => number, text: typeof signed, scale: ReturnType<typeof rising>}[]} */
const MAPS = [
  {
    name: "",
    button: "Error",
    title: "Quote less model, flat vol in bp",
    value: (c) => (c.market ?? NaN) - (c.model ?? NaN),
    text: signed,
    scale: aroundZero(2),
  },
  {
    name: "flat",
    button: "Quoted",
    title: "Quoted flat vol, bp",
    value: (c) => c.market ?? NaN,
    text: fixed,
    scale: rising(0),
  },
  {
    name: "stripped",
    button: "Stripped",
    title: "Stripped caplet vol, bp",
    value: (c) => c.stripped ?? NaN,
    text: fixed,
    scale: rising(0),
  },
];

/** @type {Record<Quote["state"], string>} */
const STATE_LOOKS = { used: "", stale: "stale", outlier: "suspect", outside_model: "held" };

/** @param {FittedCap} cap */
const rowOf = (cap) => (cap.start ? `${cap.start}–${cap.maturity}` : cap.maturity);

/** The caps against their fit, and the caplet smiles that they imply. */
export class CapsView {
  #live;
  #status = el("span");
  #fit = el("span", { class: "note" });
  #index = el("select", { "aria-label": "Length of the caplets" });
  #facts = el("div");
  #reason = el("p", { class: "reason" });
  #title = el("span");
  #maps = new Choice(
    "Heat map",
    MAPS.map((map) => [map.name, map.button]),
    (caps) => go({ caps }),
  );
  #heatMap = new HeatMap(
    "The caps",
    (cap) => go({ cap }),
    () => {},
    ["maturities", "strikes"],
  );
  #footer = el("footer");
  #capName = el("span");
  #caplet = el("span", { class: "note" });
  #flat = new Chart({ title: "The cap's flat vol, bp", xLabel: "strike, %" });
  #smile = new Chart({ title: "Caplet smile, bp", xLabel: "strike, %" });
  #term = new Chart({ title: "ATM vol of every caplet, bp", xLabel: "years" });
  #shown = "";

  element = el(
    "div",
    { class: "view caps" },
    panel("summary", ["Caps and floors", this.#status, this.#fit, this.#index], this.#facts, this.#reason),
    panel("map", [this.#title, this.#maps.element], this.#heatMap.element, this.#footer),
    panel("caplets", [this.#capName, this.#caplet], this.#flat.element, this.#smile.element, this.#term.element),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
    this.#index.addEventListener("change", () => go({ index: this.#index.value }));
  }

  offered() {
    return this.#live.update?.views?.includes("caps") ?? false;
  }

  detail() {
    return "caps";
  }

  /** @param {string} key */
  press(key) {
    if (key !== "[" && key !== "]") return this.#heatMap.move(key);
    go({ caps: cycle(MAPS, this.#map(), key === "]" ? 1 : -1).name });
    return true;
  }

  draw() {
    const { caps, update } = this.#live;
    const shown = [update?.detail_key, Boolean(caps), location.search, document.documentElement.dataset.theme].join();
    if (shown === this.#shown) return;
    this.#shown = shown;
    const surfaces = caps?.surfaces ?? [];
    const surface = surfaces.find(({ index }) => index === route().index) ?? surfaces.at(0);
    this.element.classList.toggle("empty", !surface);
    this.#index.hidden = surfaces.length < 2;
    fill(this.#status, caps && badge((surface ?? caps).status));
    setText(
      this.#reason,
      surface ? (surface.reason ?? caps?.reason ?? "") : (caps?.reason ?? "No cap is quoted in this market."),
    );
    fill(this.#facts, caps && surface && facts(figures(surface)));
    setText(this.#fit, caps && surface ? describeFit(surface, caps, update?.clock) : "");
    if (!caps || !surface) return;
    setOptions(
      this.#index,
      surfaces.map(({ index }) => index),
      surface.index,
      (index) => `${index} caplets`,
    );
    const quotes = (surface.caps ?? []).toSorted(
      (a, b) => years(a.maturity) - years(b.maturity) || a.strike - b.strike,
    );
    const chosen = this.#drawMap(quotes);
    const smile = caps.smiles.find(({ index, maturity }) => index === surface.index && maturity === chosen?.maturity);
    this.#drawCap(
      surface,
      quotes.filter((quote) => chosen && rowOf(quote) === rowOf(chosen)),
      smile,
    );
  }

  #map() {
    return MAPS.find(({ name }) => name === route().caps) ?? MAPS[0];
  }

  /**
   * @param {FittedCap[]} quotes By maturity.
   * @returns {FittedCap | undefined} The chosen one.
   */
  #drawMap(quotes) {
    const map = this.#map();
    const { names, columnOf, unit } = columnsOf(quotes);
    const values = quotes.map((quote) => map.value(quote) * BP);
    const scale = map.scale(values);
    const tiles = quotes.map((quote, i) => ({
      expiry: rowOf(quote),
      tenor: columnOf(quote),
      text: map.text(values[i], 1),
      level: scale.level(values[i]),
      style: STATE_LOOKS[quote.state] ?? "",
      title: describeQuote(quote),
    }));
    const asked = tiles.findIndex((tile) => label(tile) === route().cap);
    const at = asked < 0 ? tiles.length >> 1 : asked;
    this.#heatMap.draw(tiles, tiles[at] ? label(tiles[at]) : "", [[...new Set(quotes.map(rowOf))], names]);
    this.#maps.press(map.name);
    setText(this.#title, `${map.title}, with ${unit}`);
    const tally = Object.entries(STATE_LOOKS).map(([state, look]) => {
      const count = quotes.filter((quote) => quote.state === state).length;
      return count > 0 && el("span", { class: `sample ${look}` }, `${count} ${words(state)}`);
    });
    fill(this.#footer, el("span", { class: "tally" }, ...tally), scale.key && colourKey(...scale.key));
    return quotes[at];
  }

  /**
   * @param {CapletSurface} surface
   * @param {FittedCap[]} quotes Those of one cap, by strike.
   * @param {CapletSmile | undefined} smile
   */
  #drawCap(surface, quotes, smile) {
    setText(this.#capName, quotes[0] ? `${rowOf(quotes[0])} cap` : "");
    const { start, forward = NaN, params } = smile?.caplet ?? {};
    this.#caplet.title = params
      ? `caplet of ${start}: forward ${percent(forward, 2)}, rho ${fixed(params.rho, 2)}, nu ${fixed(params.nu, 2)}`
      : "";
    setText(this.#caplet, this.#caplet.title);
    const inBP = (/** @type {number | null | undefined} */ vol) => (vol ? vol * BP : null);
    /**
     * @param {"market" | "stripped"} field
     * @param {string} name
     */
    const dots = (field, name) =>
      quotes.flatMap((quote) => {
        const y = inBP(quote[field]);
        return y
          ? [
              {
                name: quote.state === "used" ? name : words(quote.state),
                style: quote.state,
                x: quote.strike * 100,
                y,
                title: describeQuote(quote),
              },
            ]
          : [];
      });
    const strikes = smile?.strikes.map((strike) => strike * 100) ?? [];
    const range = extent(strikes);
    const fitted = {
      name: "SABR",
      style: "first",
      x: quotes.map((quote) => quote.strike * 100),
      y: quotes.map((quote) => inBP(quote.model)),
    };
    this.#flat.draw({ lines: [fitted], dots: dots("market", "quote"), range, empty: "No quotes" });
    const curve = { name: "SABR", style: "first", x: strikes, y: smile?.vols.map(inBP) ?? [] };
    this.#smile.draw({
      lines: [curve],
      dots: dots("stripped", "stripped"),
      range,
      empty: "The model gives no vol here",
    });
    const caplets = surface.caplets ?? [];
    const term = {
      name: "",
      style: "first",
      x: caplets.map((caplet) => caplet.end_years),
      y: caplets.map((caplet) => inBP(caplet.atm)),
    };
    this.#term.draw({
      lines: [term],
      marks: smile ? [{ x: smile.caplet.end_years, style: "first", title: "The caplet above" }] : [],
    });
  }
}

/**
 * Caps are quoted at strikes or at offsets. The columns are whichever makes fewer.
 * @param {FittedCap[]} quotes
 */
function columnsOf(quotes) {
  const isATM = (/** @type {FittedCap} */ cap) => Math.abs(cap.offset) < AT_THE_MONEY;
  /** @type {[place: (cap: FittedCap) => number, name: (cap: FittedCap) => string, unit: string][]} */
  const ways = [
    [
      (cap) => (isATM(cap) ? -1 : cap.strike),
      (cap) => (isATM(cap) ? "ATM" : String(Number((cap.strike * 100).toFixed(4))).replace("-", "−")),
      "strikes in %",
    ],
    [(cap) => cap.offset, (cap) => (isATM(cap) ? "ATM" : signed(cap.offset * BP, 0)), "offsets in bp"],
  ];
  const [byStrike, byOffset] = ways.map(([place, columnOf, unit]) => ({
    unit,
    columnOf,
    names: [...new Set(quotes.toSorted((a, b) => place(a) - place(b)).map(columnOf))],
  }));
  return byOffset.names.length < byStrike.names.length ? byOffset : byStrike;
}

/** @param {FittedCap} cap */
function describeQuote(cap) {
  return [
    `${rowOf(cap)} cap at ${percent(cap.strike)}: ${words(cap.state)}`,
    `quote ${bp(cap.market ?? NaN, 2)}, model ${bp(cap.model ?? NaN, 2)}`,
    cap.stripped && `stripped ${bp(cap.stripped, 2)}`,
    cap.reason,
  ]
    .filter(Boolean)
    .join("\n");
}

/**
 * @param {CapletSurface} surface
 * @param {CapsDetail} caps
 * @param {string | undefined} clock
 */
function describeFit({ index, compounded, model, quote_time }, { time }, clock) {
  const caplets = `${index} caplets${compounded ? " on a compounded rate" : ""}`;
  return `${caplets} · ${words(model)} · fitted ${shortStamp(time, clock)} · last quote ${shortStamp(quote_time, clock)}`;
}

/**
 * @param {CapletSurface} surface
 * @returns {Parameters<typeof facts>[0]}
 */
function figures({ fit, caps, caplets }) {
  return [
    ["RMS error", bp(fit.rms, 2)],
    ["largest", bp(fit.max_error, 2)],
    ["quotes", String(caps?.length ?? 0)],
    ["caplets", String(caplets?.length ?? 0)],
  ];
}
