import { el, fill, setText } from "../dom.js";
import { inOrder, isDate, label } from "../format.js";
import { heat } from "../theme.js";

/**
 * @typedef {object} Tile
 * @property {string} expiry
 * @property {string} tenor
 * @property {string} text
 * @property {number} level From -1 to 1: see heat.
 * @property {string} style Classes that mark it.
 * @property {string} title
 */

/** @type {Record<string, [number, number]>} rows down and columns across */
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** A table of expiries by tenors, whose cells are updated in place. */
export class HeatMap {
  #table = el("table", { class: "heatmap", role: "grid" });
  element = el("div", { class: "scroll heatmap-box" }, this.#table);

  /** @type {Map<string, HTMLTableCellElement>} */
  #cells = new Map();
  /** @type {string[][]} the labels, row by row */
  #rows = [];
  #selected = "";
  #onSelect;
  #corner;

  /**
   * @param {string} name
   * @param {(node: string) => void} onSelect
   * @param {(node: string) => void} onOpen
   * @param {[down: string, across: string]} axes
   */
  constructor(name, onSelect, onOpen, [down, across] = ["expiries", "tenors"]) {
    this.#onSelect = onSelect;
    this.#corner = `${down.slice(0, 3)} \\ ${across.slice(0, 3)}`;
    this.#table.setAttribute("aria-label", `${name}, ${down} down and ${across} across`);
    /** @param {(node: string) => void} action */
    const onCell = (action) => (/** @type {Event} */ event) => {
      const node = event.target instanceof HTMLElement && event.target.dataset.node;
      if (node) action(node);
    };
    this.#table.addEventListener("click", onCell(onSelect));
    this.#table.addEventListener("dblclick", onCell(onOpen));
  }

  /**
   * @param {Tile[]} tiles
   * @param {string} selected
   * @param {[rows: string[], columns: string[]]} [headings] In their order, if they are not periods.
   */
  draw(tiles, selected, headings) {
    if (tiles.length !== this.#cells.size || !tiles.every((tile) => this.#cells.has(label(tile))))
      this.#layOut(tiles, headings);
    this.#selected = selected;
    const stop = this.#cells.has(selected) ? selected : tiles[0] && label(tiles[0]);
    for (const tile of tiles) {
      const node = label(tile);
      const cell = /** @type {HTMLTableCellElement} */ (this.#cells.get(node));
      setText(cell, tile.text);
      cell.className = tile.style;
      cell.title = tile.title;
      cell.style.backgroundColor = heat(tile.level);
      cell.tabIndex = node === stop ? 0 : -1;
      cell.ariaSelected = String(node === selected);
    }
  }

  /**
   * Moves the selection with the arrow keys, over any gaps. It says whether it took the key.
   * @param {string} key
   */
  move(key) {
    if (!(key in MOVES)) return false;
    const [down, across] = MOVES[key];
    let row = this.#rows.findIndex((labels) => labels.includes(this.#selected));
    let column = this.#rows[row]?.indexOf(this.#selected);
    let node = this.#cells.keys().next().value;
    if (row >= 0) {
      do node = this.#rows[(row += down)]?.[(column += across)];
      while (node && !this.#cells.has(node));
    }
    if (node) {
      this.#onSelect(node);
      this.#cells.get(node)?.focus();
    }
    return true;
  }

  /**
   * @param {Tile[]} tiles
   * @param {[string[], string[]]} headings
   */
  #layOut(
    tiles,
    [expiries, tenors] = [inOrder(tiles.map((tile) => tile.expiry)), inOrder(tiles.map((tile) => tile.tenor))],
  ) {
    const hadFocus = this.#table.contains(document.activeElement);
    this.#rows = expiries.map((expiry) => tenors.map((tenor) => label({ expiry, tenor })));
    this.#cells = new Map(tiles.map((tile) => [label(tile), el("td", { "data-node": label(tile) })]));
    const rows = this.#rows.map((labels, i) =>
      el("tr", {}, el("th", { scope: "row" }, expiries[i]), ...labels.map((node) => this.#cells.get(node) ?? el("td"))),
    );
    const head = el(
      "tr",
      {},
      el("th", { class: "corner" }, this.#corner),
      ...tenors.map((tenor) => el("th", { scope: "col" }, tenor)),
    );
    fill(this.#table, tiles.length > 0 && el("thead", {}, head), el("tbody", {}, ...rows));
    this.#table.classList.toggle("dated", expiries.some(isDate));
    this.#table.style.setProperty("--rows", String(expiries.length));
    this.#table.style.setProperty("--columns", String(tenors.length));
    if (hadFocus) queueMicrotask(() => this.#cells.get(this.#selected)?.focus());
  }
}

/**
 * The key to a heat map's colours.
 * @param {string} lowText
 * @param {string} highText
 * @param {number} lowLevel
 * @param {number} highLevel
 * @param {import("../theme.js").Palette} [palette]
 */
export function colourKey(lowText, highText, lowLevel, highLevel, palette) {
  const bar = el("i", { class: "ramp" });
  const stops = [lowLevel, (lowLevel + highLevel) / 2, highLevel].map((level) => heat(level, palette));
  bar.style.backgroundImage = `linear-gradient(to right, ${stops.join()})`;
  return el("span", { class: "key" }, lowText, bar, highText);
}
