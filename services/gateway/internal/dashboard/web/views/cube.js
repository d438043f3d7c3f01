import { cycle, el, fill, panel, refill, setText } from "../dom.js";
import { bp, isDate, label, stamp, years } from "../format.js";
import { describeMark, LOOKS, looksOf } from "../marks.js";
import { go, route } from "../route.js";
import { Choice } from "../widgets/choice.js";
import { colourKey, HeatMap } from "../widgets/heatmap.js";
import { Listing, newsTable, nodesOf } from "../widgets/tables.js";
import { Comparison } from "./comparison.js";
import { MAPS } from "./maps.js";
import { NodePanel } from "./node.js";
import { nodeOf } from "./trades.js";

const RECENT_REJECTS = 20;

/**
 * The node in the URL, or else the one nearest to 5Yx10Y, if possible with strikes of its own.
 * @param {import("../live.js").Live} live
 */
export function chosenNode(live) {
  const asked = route().node.toUpperCase().replace("X", "x");
  if (asked) return asked;
  /** @param {Cell} cell */
  const distance = (cell) =>
    Math.hypot(Math.log(years(cell.expiry) / 5), Math.log(years(cell.tenor) / 10)) + (cell.quotes > 3 ? 0 : 100);
  const [nearest] = [...live.cells.values()]
    .filter((cell) => !isDate(cell.expiry))
    .sort((a, b) => distance(a) - distance(b));
  return nearest ? label(nearest) : (live.cells.keys().next().value ?? "");
}

/** The cube as a heat map, beside one node's smile. */
export class CubeView {
  #live;
  #comparison;
  #node;
  #title = el("span");
  #maps = new Choice(
    "Heat map",
    MAPS.map((map) => [map.name, map.button, map.title]),
    (map) => go({ map }),
  );
  #heatMap = new HeatMap(
    "The cube",
    (node) => go({ node }),
    (node) => go({ node, view: "history", of: "" }, "push"),
  );
  #tally = el("span", { class: "tally" });
  #key = el("span");
  #news = new Listing();

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
    this.#comparison = new Comparison(live);
    this.#node = new NodePanel(live, this.#comparison);
    this.element = el(
      "div",
      { class: "view cube" },
      panel(
        "map",
        [this.#title, this.#maps.element],
        this.#comparison.element,
        this.#heatMap.element,
        el("footer", {}, this.#tally, this.#key),
      ),
      this.#node.element,
      panel("news", ["Open alerts and recent rejects"], this.#news.element),
    );
  }

  detail() {
    return chosenNode(this.#live);
  }

  /** @param {string} key */
  press(key) {
    const toggle = (/** @type {string} */ smile) => go({ smile: route().smile === smile ? "" : smile });
    if (key === "[" || key === "]") go({ map: cycle(MAPS, this.#map(), key === "]" ? 1 : -1).name });
    else if (key === "Enter") go({ node: this.detail(), view: "history", of: "" }, "push");
    else if (key === "q") toggle("quotes");
    else if (key === "v") toggle("pricer");
    else if (key === "p") this.#node.pin();
    else if (key === "b") this.#comparison.toggleMark();
    else return this.#heatMap.move(key);
    return true;
  }

  draw() {
    const { alerts, rejects, update } = this.#live;
    const chosen = this.detail();
    this.#comparison.draw(this.#map().name === "change");
    this.#drawMap(chosen);
    this.#node.draw(chosen);
    const day = update?.clock?.slice(0, 10);
    this.#news.show([alerts, rejects, day], () =>
      newsTable(alerts.firing, rejects.slice(0, RECENT_REJECTS), update?.clock),
    );
  }

  #map() {
    return MAPS.find(({ name }) => name === route().map) ?? MAPS[0];
  }

  /** @param {string} chosen */
  #drawMap(chosen) {
    const map = this.#map();
    const cells = [...this.#live.cells.values()];
    const clock = Date.parse(this.#live.update?.clock ?? "");
    const looks = looksOfCube(this.#live);
    const values = cells.map((cell) => map.value(cell, this.#comparison.baseOf(cell), clock));
    const scale = map.scale(values);
    const tiles = cells.map((cell, i) => ({
      expiry: cell.expiry,
      tenor: cell.tenor,
      text: map.text(values[i], cell),
      level: scale.level(values[i]),
      style: looks[i].join(" "),
      title: describeCell(cell, this.#comparison.baseOf(cell), clock),
    }));
    this.#heatMap.draw(tiles, chosen);
    this.#maps.press(map.name);
    setText(this.#title, map.title);
    fill(this.#key, cells.length > 0 && scale.key && colourKey(...scale.key));
    refill(this.#tally, ...tally(looks.flat()));
  }
}

/**
 * The looks of each cell: its mark's own, and those that the trades and the alerts give it.
 * @param {import("../live.js").Live} live
 */
function looksOfCube({ cells, screen, alerts }) {
  const traded = new Set(screen.trades.filter((trade) => trade.used).map((trade) => nodeOf(trade, cells)));
  const doubted = new Set(
    screen.suspects.filter((suspect) => suspect.type === "trade").map((suspect) => nodeOf(suspect, cells)),
  );
  // A sign on most of the cube would say nothing, and hide the alerts about a few nodes.
  const alerted = new Set(
    alerts.firing
      .map(nodesOf)
      .filter((nodes) => nodes.length <= Math.max(1, cells.size / 2))
      .flat(),
  );
  return [...cells].map(([node, cell]) => {
    const looks = looksOf(cell);
    if (traded.has(node)) looks.push("traded");
    if (doubted.has(node) && !cell.mark?.suspect) looks.push("suspect");
    if (alerted.has(node)) looks.push("alerted");
    return looks;
  });
}

/**
 * @param {Cell} cell
 * @param {Base | undefined} base
 * @param {number} clock
 */
function describeCell(cell, base, clock) {
  const { mark, straddle } = cell;
  return [
    `${label(cell)}: ${bp(cell.atm, 2)}${mark ? ` ± ${bp(mark.error, 2)}` : ""}, ${looksOf(cell).join(", ")}`,
    mark && describeMark(mark, clock - Date.parse(cell.time)),
    cell.reason,
    cell.arbitrage && "The density is negative among the quoted strikes",
    straddle && `Straddle ${bp(straddle.forward)} forward, ${bp(straddle.spot)} spot`,
    base && `ATM was ${bp(base.atm)} at ${stamp(base.time)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/**
 * Counts the looks, each in the style of its cells, and so serves as their legend.
 * @param {string[]} looks
 */
function tally(looks) {
  if (looks.length === 0) return ["No smiles yet."];
  return Object.entries(LOOKS).map(([name, title]) => {
    const count = looks.filter((look) => look === name).length;
    return count > 0 && el("span", { class: `sample ${name}`, title }, `${count} ${name}`);
  });
}
