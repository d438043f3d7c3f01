import { el, setText } from "../dom.js";
import { BP, bp, DAY, fixed, HOUR, label, MINUTE, shortStamp, signed, stamp, typedNumber } from "../format.js";
import { confirmCommand } from "./commands.js";
import { field, textInput } from "./dialog.js";

/** @type {Record<string, number>} */
const UNITS = { m: MINUTE, h: HOUR, d: DAY };
/** An ATM below this many bp was meant as a decimal or a percentage. */
const LEAST_ATM = 2;

/**
 * Where a pin holds its node, and until when.
 * @param {Pin} pin
 * @param {string | undefined} clock
 */
export function describePin({ atm, spread, params, until }, clock) {
  const end = until ? ` until ${shortStamp(until, clock)}` : "";
  if (params) return `alpha ${params.alpha}, rho ${fixed(params.rho, 3)}, nu ${fixed(params.nu, 3)}${end}`;
  return (spread === undefined ? `ATM ${bp(atm ?? NaN, 2)}` : `market ${signed(spread * BP, 2)} bp`) + end;
}

/**
 * @param {Smile} smile
 * @param {import("../live.js").Live} live
 */
export function pinNode(smile, live) {
  const market = smile.mark?.market_atm ?? smile.atm;
  const pin = live.screen.pins.find((held) => label(held) === label(smile));
  const number = (/** @type {string} */ name, /** @type {string} */ value) =>
    textInput(name, { value, inputmode: "decimal" });
  const atm = number("atm", fixed(smile.atm * BP, 2));
  const spread = number("spread", pin?.spread === undefined ? "" : fixed(pin.spread * BP, 2));
  const names = /** @type {const} */ (["alpha", "beta", "rho", "nu", "p"]).filter(
    (name) => smile.params[name] !== undefined,
  );
  const params = names.map((name) => number(name, String(Number(smile.params[name]?.toPrecision(5)))));
  const until = textInput("until", { placeholder: "never", value: pin?.until && stamp(pin.until) });
  const preview = el("p", { class: "preview" });

  /** @type {Record<string, {text: string, fields: HTMLElement[], read: () => PinTerms}>} */
  const kinds = {
    atm: { text: "the ATM vol", fields: [field("ATM, bp", atm)], read: () => ({ atm: readATM(atm) }) },
    spread: {
      text: "a spread to the market's ATM",
      fields: [field("Spread, bp", spread)],
      read: () => ({ spread: read(spread) / BP }),
    },
    params: {
      text: "the whole smile's parameters",
      fields: params.map((input) => field(input.name, input)),
      read: () => ({
        params: /** @type {PinTerms["params"]} */ (
          Object.fromEntries(params.map((input) => [input.name, read(input)]))
        ),
      }),
    },
  };
  const kind = el(
    "select",
    { name: "kind" },
    ...Object.entries(kinds).map(([value, { text }]) => el("option", { value }, text)),
  );
  kind.value = pin?.params ? "params" : pin?.spread === undefined ? "atm" : "spread";
  function redraw() {
    for (const [name, { fields }] of Object.entries(kinds))
      fields.forEach((element) => (element.hidden = name !== kind.value));
    const level = { atm: typedNumber(atm.value), spread: market * BP + typedNumber(spread.value) }[kind.value] ?? NaN;
    setText(
      preview,
      Number.isNaN(level) ? "" : `${fixed(level, 2)} bp is ${signed(level - market * BP, 2)} from the market.`,
    );
  }
  for (const control of [kind, atm, spread]) control.addEventListener("input", redraw);
  redraw();

  const first = kinds[kind.value].fields[0].querySelector("input");
  first?.setAttribute("autofocus", "");
  first?.select();

  const ends = field("Ends", until, "90m, 2h, 3d, close, or 2025-02-10 22:00 (UTC)");
  void confirmCommand({
    verb: "Pin",
    subject: label(smile),
    text: `The market's ATM is ${bp(market, 2)}. Every answer and the LMM will use the pin instead.`,
    fields: [field("Hold", kind), ...Object.values(kinds).flatMap(({ fields }) => fields), preview, ends],
    method: "PUT",
    path: ["pins", smile.expiry, smile.tenor],
    read: () => ({ terms: { ...kinds[kind.value].read(), until: readEnd(until.value.trim(), live) } }),
  });
}

/** @param {HTMLInputElement} input */
function read(input) {
  const value = typedNumber(input.value);
  if (Number.isNaN(value))
    throw new Error(`write the ${input.name.replace("atm", "ATM")} as a plain number, with a point for decimals`);
  return value;
}

/** @param {HTMLInputElement} input */
function readATM(input) {
  const value = read(input);
  if (value < LEAST_ATM) throw new Error(`an ATM of ${value} bp is too low: write it in bp, such as 99.5`);
  return value / BP;
}

/**
 * @param {string} text
 * @param {import("../live.js").Live} live
 */
function readEnd(text, { update, screen }) {
  if (text === "" || text === "never") return undefined;
  if (text === "close" && screen.closes) return screen.closes;
  const [, count, unit] = /^(\d+\.?\d*) ?([mhd])$/.exec(text) ?? [];
  const dated = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?Z?$/.test(text)
    ? Date.parse(`${text.replace(" ", "T").replace("Z", "")}Z`)
    : NaN;
  // A length of time runs on the server's clock, as this machine's may be wrong.
  const end = new Date(unit ? Date.parse(update?.now ?? "") + Number(count) * UNITS[unit] : dated);
  if (Number.isNaN(end.getTime()))
    throw new Error("write the end as 90m, 2h, 3d, close, or a time in UTC such as 2025-02-10 22:00");
  return end.toISOString();
}
