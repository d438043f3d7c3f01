import { label, years } from "../format.js";

/** Nothing is nearer to expiry than a day. */
const LEAST_YEARS = 1 / 365;

/**
 * The label of the node on whose smile a trade is drawn, since trades come at any expiry and tenor.
 * @param {{expiry: string, tenor: string, time: string}} trade
 * @param {Map<string, Cell>} cells
 */
export function nearestNode(trade, cells) {
  if (cells.has(label(trade))) return label(trade);
  const place = (/** @type {string} */ period) => Math.log(Math.max(LEAST_YEARS, years(period, Date.parse(trade.time))));
  const [expiry, tenor] = [trade.expiry, trade.tenor].map(place);
  let nearest = { node: "", distance: Infinity };
  for (const [node, cell] of cells) {
    const distance = Math.hypot(place(cell.expiry) - expiry, place(cell.tenor) - tenor);
    if (distance < nearest.distance) nearest = { node, distance };
  }
  return nearest.node;
}
