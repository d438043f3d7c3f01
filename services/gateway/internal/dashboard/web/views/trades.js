import { label, years } from "../format.js";

/** Nothing is nearer to expiry than a day. */
const LEAST_YEARS = 1 / 365;

/** @type {WeakMap<object, {size: number, node: string}>} */
const found = new WeakMap();

/**
 * The node at which a trade or a suspect is shown, or nothing if it is no swaption.
 * @param {Trade | Suspect} item
 * @param {Map<string, Cell>} cells
 */
export function nodeOf(item, cells) {
  const { expiry, tenor, time } = item;
  if (!expiry || "instrument" in item) return "";
  let known = found.get(item);
  if (known?.size !== cells.size) {
    known = { size: cells.size, node: nearestNode({ expiry, tenor, time }, cells) };
    found.set(item, known);
  }
  return known.node;
}

/**
 * Trades come at any expiry and tenor.
 * @param {{expiry: string, tenor: string, time: string}} trade
 * @param {Map<string, Cell>} cells
 */
function nearestNode(trade, cells) {
  if (cells.has(label(trade))) return label(trade);
  const place = (/** @type {string} */ period) =>
    Math.log(Math.max(LEAST_YEARS, years(period, Date.parse(trade.time))));
  const [expiry, tenor] = [trade.expiry, trade.tenor].map(place);
  let nearest = { node: "", distance: Infinity };
  for (const [node, cell] of cells) {
    const distance = Math.hypot(place(cell.expiry) - expiry, place(cell.tenor) - tenor);
    if (distance < nearest.distance) nearest = { node, distance };
  }
  return nearest.node;
}
