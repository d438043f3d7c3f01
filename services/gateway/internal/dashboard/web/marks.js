// What a mark rests on, in the same words and looks wherever it is shown.

import { bp, SECOND, span } from "./format.js";
import { badge } from "./widgets/tables.js";

/** The classes that a cell can have, in the order of the legend, with what each means. */
export const LOOKS = {
  quoted: "At the node's own quotes",
  followed: "Its last quotes, moved with the nodes and trades that have ticked since",
  traded: "The nearest node to one of the recent trades",
  pinned: "Held by the desk",
  suspect: "A quote or a trade is held back or outvoted, and is not in the number",
  unconfirmed: "The number is a suspect quote's, and nothing else bears it out",
  stale: "Its ATM, its wings or its curve are past their age limit",
  degraded: "Fitted, but poorly, at a bound or with outliers",
  held: "No usable fit: the last good parameters",
  alerted: "Named by an open alert, other than one about most of the market",
};

/** @typedef {{status: Status, mark?: Mark}} Marked */

/**
 * @param {Marked} marked
 * @returns {string[]} Keys of LOOKS.
 */
export function looksOf({ status, mark }) {
  const doubt = mark?.unconfirmed ? "unconfirmed" : mark?.suspect && "suspect";
  const trouble = (status === "degraded" || status === "held") && status;
  return [mark?.basis ?? "quoted", doubt, mark?.stale && "stale", trouble].flatMap((look) => look || []);
}

/**
 * A sound fit to a doubtful or an old number is not called ok.
 * @param {Marked} marked
 */
export function markBadges(marked) {
  const looks = looksOf(marked);
  if (marked.status === "borrowed" || looks.length === 1) looks.push(marked.status);
  return looks.map((look) => badge(look, look === "ok" ? "fit ok" : look));
}

/**
 * The milliseconds from the quote behind a node's level to the market's clock.
 * @param {{time: string, quote_time: string, mark?: Mark}} node
 * @param {number} clock
 */
export function ageOf({ time, quote_time, mark }, clock) {
  return mark ? clock - Date.parse(time) + mark.age * SECOND : clock - Date.parse(quote_time);
}

/**
 * The ages and the sources.
 * @param {Mark} mark
 * @param {number} elapsed The milliseconds of market time since it was made.
 */
export function describeMark(mark, elapsed) {
  const age = (/** @type {number} */ seconds) => span(seconds * SECOND + elapsed);
  return [
    `ATM quote ${age(mark.age)} old`,
    mark.wing_age && `wings ${age(mark.wing_age)}`,
    mark.curve_age && `curve ${age(mark.curve_age)}`,
    mark.sources?.length && `from ${mark.sources.join(", ")}`,
    mark.market_atm && `the market is at ${bp(mark.market_atm)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
