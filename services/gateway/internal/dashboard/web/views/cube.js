import { button, cycle, el, fill, panel, setText } from "../dom.js";
import { bp, counted, label, shortStamp, stamp, years } from "../format.js";
import { go, route } from "../route.js";
import { Choice } from "../widgets/choice.js";
import { colourKey, HeatMap } from "../widgets/heatmap.js";
import { Listing, newsTable, nodesOf } from "../widgets/tables.js";
import { MAPS } from "./maps.js";
import { NodePanel } from "./node.js";

const RECENT_REJECTS = 20;

/**
 * The node in the URL, or else the one nearest to 5Yx10Y, if possible with strikes of its own.
 * @param {import("../live.js").Live} live
 */
export function chosenNode(live) {
  const asked = route().node.toUpperCase().replace("X", "x");
  if (asked) return asked;
  /** @param {Cell} cell */
  const distance = (cell) => Math.hypot(Math.log(years(cell.expiry) / 5), Math.log(years(cell.tenor) / 10)) + (cell.quotes > 3 ? 0 : 100);
  const [nearest] = [...live.cells.values()].sort((a, b) => distance(a) - distance(b));
  return nearest ? label(nearest) : "";
}

/** The cube as a heat map, beside one node's smile. */
export class CubeView {
  #live;
  #title = el("span");
  #maps = new Choice("Heat map", MAPS.map((map) => [map.name, map.button]), (map) => go({ map }));
  #heatMap = new HeatMap("The cube", (node) => go({ node }), (node) => go({ node, view: "history", of: "" }, "push"));
  #note = el("span", { class: "note" });
  #key = el("span");
  #rebase = button("", () => this.#toggleMark(), { title: "Key b" });
  #node = new NodePanel();
  #news = new Listing();
  /** @type {{market: string, bases: Map<string, Base>} | undefined} the user's own start for changes */
  #mark;

  element = el(
    "div",
    { class: "view cube" },
    panel("map", [this.#title, this.#maps.element], this.#heatMap.element, el("footer", {}, this.#note, this.#rebase, this.#key)),
    this.#node.element,
    panel("news", ["Open alerts and recent rejects"], this.#news.element),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
  }

  detail() {
    return chosenNode(this.#live);
  }

  /** @param {string} key */
  press(key) {
    if (key === "[" || key === "]") go({ map: cycle(MAPS, this.#map(), key === "]" ? 1 : -1).name });
    else if (key === "Enter") go({ node: this.detail(), view: "history", of: "" }, "push");
    else if (key === "q") go({ smile: route().smile ? "" : "quotes" });
    else if (key === "b") this.#toggleMark();
    else return this.#heatMap.move(key);
    return true;
  }

  draw() {
    const { alerts, rejects, update, cells, node } = this.#live;
    if (this.#mark?.market !== route().market) this.#mark = undefined;
    const chosen = this.detail();
    const cell = cells.get(chosen);
    this.#drawMap(chosen);
    this.#node.draw(chosen, cell && node, cell && this.#baseOf(cell), update?.clock);
    const day = update?.clock?.slice(0, 10);
    this.#news.show([alerts, rejects, day], () => newsTable(alerts.firing, rejects.slice(0, RECENT_REJECTS), update?.clock));
  }

  #map() {
    return MAPS.find(({ name }) => name === route().map) ?? MAPS[0];
  }

  /** @param {Cell} cell */
  #baseOf(cell) {
    return this.#mark?.bases.get(label(cell)) ?? cell.base;
  }

  #toggleMark() {
    const time = this.#live.update?.clock;
    if (!time) return;
    const bases = new Map([...this.#live.cells].map(([node, { atm }]) => [node, { atm, time }]));
    this.#mark = this.#mark ? undefined : { market: route().market, bases };
    go({ map: "change" });
  }

  /** @param {string} chosen */
  #drawMap(chosen) {
    const map = this.#map();
    const cells = [...this.#live.cells.values()];
    const clock = Date.parse(this.#live.update?.clock ?? "");
    // A mark on most of the cube would say nothing, and hide the alerts about a few nodes.
    const alerted = new Set(this.#live.alerts.firing.map(nodesOf).filter((nodes) => nodes.length <= Math.max(1, cells.length / 2)).flat());
    const values = cells.map((cell) => map.value(cell, this.#baseOf(cell), clock));
    const scale = map.scale(values);
    const tiles = cells.map((cell, i) => ({
      expiry: cell.expiry,
      tenor: cell.tenor,
      text: map.text(values[i], cell),
      level: scale.level(values[i]),
      style: alerted.has(label(cell)) ? `${cell.status} alerted` : cell.status,
      title: describeCell(cell, this.#baseOf(cell)),
    }));
    this.#heatMap.draw(tiles, chosen);
    this.#maps.press(map.name);
    setText(this.#title, map.title);
    fill(this.#key, cells.length > 0 && scale.key && colourKey(...scale.key));
    this.#rebase.hidden = map.name !== "change" || cells.length === 0;
    setText(this.#rebase, this.#mark ? "Clear the mark" : "Measure from now");
    if (this.#rebase.hidden) fill(this.#note, ...tally(cells));
    else setText(this.#note, this.#describeBases(cells));
  }

  /** @param {Cell[]} cells */
  #describeBases(cells) {
    const times = cells.map((cell) => this.#baseOf(cell).time).sort((a, b) => Date.parse(a) - Date.parse(b));
    const [first, last] = [times[0], times[times.length - 1]].map((time) => shortStamp(time, this.#live.update?.clock));
    return first === last ? `Since ${first} UTC` : `Since each node's smile between ${first} and ${last} UTC`;
  }
}

/**
 * @param {Cell} cell
 * @param {Base} base
 */
function describeCell(cell, base) {
  return [
    `${label(cell)}: ${cell.status}, ${counted(cell.quotes, "quote")}`,
    cell.reason,
    cell.arbitrage && "The density is negative among the quoted strikes",
    `ATM was ${bp(base.atm)} at ${stamp(base.time)}`,
  ].filter(Boolean).join("\n");
}

/**
 * Counts the statuses, each in the style of its cells.
 * @param {Cell[]} cells
 */
function tally(cells) {
  if (cells.length === 0) return ["No smiles yet."];
  return ["ok", "borrowed", "degraded", "held"].map((status) => {
    const count = cells.filter((cell) => cell.status === status).length;
    return count > 0 && el("span", { class: `sample ${status}` }, `${count} ${status}`);
  });
}
