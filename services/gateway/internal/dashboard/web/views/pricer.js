import { marketPath } from "../api.js";
import { textInput } from "../control/dialog.js";
import { el, refill } from "../dom.js";
import { BP, bp, fixed, label, money, percent, SECOND, sentence, signed, typedNumber } from "../format.js";
import { describeMark, markBadges } from "../marks.js";
import { Resource } from "../resource.js";
import { route } from "../route.js";
import { badge, nothing, table } from "../widgets/tables.js";

/** @type {Record<string, {payers: number, receivers: number}>} */
const SIDES = {
  payer: { payers: 1, receivers: 0 },
  receiver: { payers: 0, receivers: 1 },
  straddle: { payers: 1, receivers: 1 },
};
const MILLION = 1e6;

/** Prices one option at any expiry, tenor and strike, now and in the snapshot that is being compared. */
export class Pricer {
  #expiry = textInput("expiry");
  #tenor = textInput("tenor");
  #strike = textInput("strike", { value: "ATM", title: "ATM, an offset in bp such as +25, or a strike such as 4.25%" });
  #side = el("select", { name: "side" }, ...Object.keys(SIDES).map((value) => el("option", { value }, value)));
  #notional = textInput("notional", { value: "100", inputmode: "decimal" });
  #result = el("div", { class: "result" });
  /** @type {Resource<VolAnswer>} */
  #now = new Resource(SECOND);
  /** @type {Resource<VolAnswer>} */
  #then = new Resource(30 * SECOND);
  /** The node that last filled in the expiry and the tenor. */
  #node = "";

  element = el(
    "div",
    { class: "scroll pricer" },
    el(
      "div",
      { class: "terms" },
      ...Object.entries({
        Expiry: this.#expiry,
        Tenor: this.#tenor,
        Strike: this.#strike,
        Side: this.#side,
        "Notional, m": this.#notional,
      }).map(([name, control]) => el("label", {}, name, control)),
    ),
    this.#result,
  );

  constructor() {
    this.element.addEventListener("input", () => this.draw(this.#node));
  }

  /** @param {string} node */
  draw(node) {
    if (node !== this.#node) [this.#expiry.value = "", this.#tenor.value = ""] = node.split("x");
    this.#node = node;
    refill(this.#result, ...this.#price());
  }

  #price() {
    const strike = readStrike(this.#strike.value);
    const notional = typedNumber(this.#notional.value) * MILLION;
    if (!strike)
      return [
        nothing("Write the strike as ATM, as an offset in bp with its sign such as +25, or in percent such as 4.25%."),
      ];
    if (Number.isNaN(notional)) return [nothing("Write the notional in millions, such as 100.")];
    const terms = { expiry: this.#expiry.value.trim(), tenor: this.#tenor.value.trim() };
    const ask = (/** @type {Record<string, string>} */ more) =>
      `${marketPath("vol")}?${new URLSearchParams({ ...terms, ...more })}`;
    const { value: now, failure } = this.#now.read(ask(strike));
    if (!now) return [nothing(failure ? sentence(failure) : "Pricing…")];

    const { since } = route();
    const then = since ? this.#then.read(ask({ ...strike, snapshot: since })) : {};
    const columns = [now, then.value].flatMap((answer) =>
      answer ? [figures(answer, SIDES[this.#side.value], notional)] : [],
    );
    const rows = Object.keys(columns[0]).map((name) => [name, ...columns.map((column) => column[name])]);
    const arbitrage = now.strike < now.free_from || now.strike > now.free_to;
    const warnings = [
      now.extrapolated && badge("warning", "extrapolated"),
      arbitrage && badge("warning", "arbitrage at this strike"),
    ];
    return [
      el(
        "p",
        { class: "actions" },
        el("b", {}, label(now)),
        ...markBadges(now),
        ...warnings,
        now.mark && el("span", { class: "note" }, describeMark(now.mark, 0)),
      ),
      table(["*", ">Now", ...(then.value ? [`>${since}`] : [])], rows),
      now.undefined?.annuity && nothing(`There is no premium, since ${now.undefined.annuity}.`),
      then.failure && nothing(sentence(then.failure)),
    ];
  }
}

/**
 * A bare number is refused, since 4 could be an offset or a strike.
 * @param {string} typed
 * @returns {Record<string, string> | undefined} The parameter of the query.
 */
function readStrike(typed) {
  const text = typed.trim().toLowerCase().replace("−", "-");
  if (text === "atm" || text === "") return { offset: "0" };
  const isStrike = text.endsWith("%");
  const value = typedNumber(text.replace(/^atm\s*/, "").replace(/(%|bp)$/, ""));
  if (Number.isNaN(value) || !(isStrike || /^(atm\s*)?[+-]/.test(text))) return undefined;
  return isStrike ? { strike: (value / 100).toFixed(10) } : { offset: (value / BP).toFixed(10) };
}

/**
 * @param {VolAnswer} answer
 * @param {{payers: number, receivers: number}} side
 * @param {number} notional
 * @returns {Record<string, string>}
 */
function figures(answer, { payers, receivers }, notional) {
  const {
    annuity = NaN,
    delta = NaN,
    gamma = NaN,
    atm_vega = NaN,
    payer_premium = NaN,
    receiver_premium = NaN,
    mark,
  } = answer;
  const premium = payers * payer_premium + receivers * receiver_premium;
  const spot = annuity * (payers * answer.call_price + receivers * answer.put_price);
  const perBP = (notional * annuity) / BP;
  // By put-call parity the receiver has the payer's gamma and vega, and a delta that is 1 less.
  const options = payers + receivers;
  return {
    "Normal vol": bp(answer.normal_vol ?? NaN, 2) + (mark ? ` ± ${fixed(mark.error * BP, 2)}` : ""),
    "Forward premium": bp(premium, 2),
    "Spot premium": bp(spot, 2),
    "Value today": money(notional * spot),
    "Delta, for 1 bp of the forward": money(perBP * (options * delta - receivers)),
    "Gamma, delta's change for 1 bp": money((perBP * options * gamma) / BP),
    "Vega, for 1 bp of ATM vol": money(perBP * options * atm_vega),
    Forward: percent(answer.forward),
    Strike: `${percent(answer.strike)} (${signed(answer.offset * BP, 1)} bp)`,
    "Black vol": `${percent(answer.black_vol ?? NaN, 2)}, shift ${percent(answer.black_shift, 1)}`,
    Annuity: fixed(annuity, 4),
  };
}
