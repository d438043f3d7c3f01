// The charts and the table of one node's smile.

import { BP, bp, fixed, label, percent, signed, stamp, words } from "../format.js";
import { badge, table } from "../widgets/tables.js";

/** @typedef {import("../widgets/chart.js").Dot} Dot */
/** @typedef {import("../widgets/chart.js").Line} Line */

/** A quote that has been moved by less than this is still drawn as it was quoted. */
const LEAST_MOVE = 0.05 / BP;
/** A number that is not used, and is further than this share from the ATM, would flatten the smile. */
const STRAY = 0.15;

/** @param {Quote} quote */
const isShifted = (quote) => Math.abs(quote.moved ?? 0) >= LEAST_MOVE;

/** @param {Smile} smile */
export function quoteTable(smile) {
  const inBP = (/** @type {number | undefined} */ vol) => fixed(vol === undefined ? undefined : vol * BP, 2);
  const rows = (smile.quotes ?? []).map((quote) => {
    const { offset, market, model, spread, state, moved = 0 } = quote;
    const mid = market - moved;
    return [
      offset === 0 ? "ATM" : signed(offset * BP, 0),
      fixed((smile.forward + offset) * 100, 3),
      ...[spread && mid - spread / 2, mid, spread && mid + spread / 2].map(inBP),
      isShifted(quote) ? signed(moved * BP, 2) : "",
      inBP(model),
      signed((market - (model ?? NaN)) * BP, 2),
      state === "used" ? "" : badge(state),
    ];
  });
  return table([">Offset, bp", ">Strike, %", ">Bid", ">Mid", ">Ask", ">Shifted", ">Model", ">Error", ""], rows);
}

/**
 * @param {NodeDetail} detail
 * @param {string} name
 * @param {string} style
 * @param {(number | null)[]} values
 * @param {number} scale
 * @returns {Line}
 */
function line(detail, name, style, values, scale = BP) {
  return {
    name,
    style,
    x: detail.offsets.map((offset) => offset * BP),
    y: values.map((value) => (value === null ? null : value * scale)),
  };
}

/**
 * @param {Smile} smile
 * @param {Quote} quote
 * @returns {Dot}
 */
function dot(smile, quote) {
  const { moved = 0, state } = quote;
  const shifted = isShifted(quote);
  const mid = quote.market - moved;
  const half = (quote.spread ?? 0) / 2;
  const title = [
    `${signed(quote.offset * BP, 0)} bp, strike ${percent(smile.forward + quote.offset)}: ${words(state)}`,
    `quoted at ${bp(mid, 2)}${half ? `, bid ${bp(mid - half, 2)}, ask ${bp(mid + half, 2)}` : ""}`,
    shifted && `shifted by ${signed(moved * BP, 2)} bp with the ATM mark: nobody has quoted ${bp(quote.market, 2)}`,
    quote.model && `model ${bp(quote.model, 2)}`,
  ];
  return {
    name: state !== "used" ? words(state) : shifted ? "old quote, shifted" : "quote",
    style: shifted ? `${state} shifted` : state,
    shape: shifted ? "diamond" : "circle",
    x: quote.offset * BP,
    y: quote.market * BP,
    // Nobody bids or offers at a shifted level.
    whisker: shifted ? 0 : half * BP,
    title: title.filter(Boolean).join("\n"),
  };
}

/**
 * @param {Smile} smile
 * @param {Trade[]} trades
 * @param {Suspect[]} suspects
 * @returns {Dot[]}
 */
function markDots(smile, trades, suspects) {
  const strays = (/** @type {number} */ atm) => Math.abs(atm / smile.atm - 1) > STRAY;
  /** @type {Dot[]} */
  const dots = trades.map((trade) => ({
    name: trade.used ? "trade" : "not used",
    style: trade.used ? "trade" : "unused",
    shape: trade.used ? "triangle" : "cross",
    stray: !trade.used && strays(trade.atm),
    x: trade.offset * BP,
    y: trade.vol * BP,
    title: `${label(trade)} traded at ${bp(trade.vol, 2)}, ${signed(trade.offset * BP, 0)} bp from the forward\n${stamp(trade.time)} ${trade.source ?? ""}`,
  }));
  for (const { type, state, value, reason } of suspects) {
    if (type !== "quote" || state === "unconfirmed") continue;
    dots.push({
      name: "not used",
      style: "unused",
      shape: "cross",
      stray: strays(value),
      x: 0,
      y: value * BP,
      title: reason,
    });
  }
  if (smile.mark?.error) {
    const title = `The ATM mark, give or take one standard deviation of ${bp(smile.mark.error, 2)}`;
    dots.unshift({
      name: "error bar",
      style: "bar",
      shape: "none",
      x: 0,
      y: smile.atm * BP,
      whisker: smile.mark.error * BP,
      title,
    });
  }
  return dots;
}

/**
 * @param {NodeDetail} detail
 * @param {Trade[]} trades
 * @param {Suspect[]} suspects
 * @param {{name: string, offsets: number[], vols: (number | null)[]}} [earlier] A snapshot's smile.
 */
export function smilePlot(detail, trades, suspects, earlier) {
  const { smile } = detail;
  const lines = [line(detail, "SABR", "first", detail.model)];
  if (detail.lmm) lines.push(line(detail, "LMM", "second dashed", detail.lmm));
  if (earlier) lines.push(line({ ...detail, offsets: earlier.offsets }, earlier.name, "fourth thin", earlier.vols));
  const dots = [...(smile.quotes ?? []).map((quote) => dot(smile, quote)), ...markDots(smile, trades, suspects)];
  return { lines, dots, empty: "The model gives no vol here" };
}

/** @param {NodeDetail} detail */
export function errorPlot(detail) {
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
export function densityPlot(detail) {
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
  return {
    lines: [curve],
    bands,
    level: 0,
    limits: [-atForward, 3 * atForward],
    empty: "The model gives no density here",
  };
}
