import { el, fill, panel, setText } from "../dom.js";
import { BP, bp, fixed, label, percent, sentence, shortStamp, signed, words } from "../format.js";
import { go, route } from "../route.js";
import { Chart } from "../widgets/chart.js";
import { colourKey, HeatMap } from "../widgets/heatmap.js";
import { badge, Listing, nothing, table } from "../widgets/tables.js";
import { rising } from "./maps.js";

/** The convexity of CMS rates, and the quotes of CMS swaps and of spread options. */
export class CMSView {
  #live;
  #status = el("span");
  #terms = el("span", { class: "note" });
  #reason = el("p", { class: "nothing" });
  #heatMap = new HeatMap(
    "CMS convexity",
    (rate) => go({ rate }),
    () => {},
  );
  #footer = el("footer");
  #tenor = el("span");
  #rate = el("span", { class: "note" });
  #tenorReason = el("p", { class: "nothing" });
  #chart = new Chart({ title: "By expiry, bp", xLabel: "years" });
  #swaps = new Listing();
  #spreads = new Listing();
  #spreadStatus = el("span");
  #swapPanel = panel("swaps snug", ["CMS swaps", el("span", { class: "note" }, "spreads in bp")], this.#swaps.element);
  #spreadPanel = panel(
    "spreads snug",
    ["Spread options", this.#spreadStatus, el("span", { class: "note" }, "in bp")],
    this.#spreads.element,
  );
  #shown = "";

  element = el(
    "div",
    { class: "view cms" },
    panel(
      "convexity",
      ["CMS convexity, bp", this.#status, this.#terms],
      this.#reason,
      this.#heatMap.element,
      this.#footer,
    ),
    el(
      "div",
      { class: "column" },
      panel("rates", [this.#tenor, this.#rate], this.#tenorReason, this.#chart.element),
      this.#swapPanel,
      this.#spreadPanel,
    ),
  );

  /** @param {import("../live.js").Live} live */
  constructor(live) {
    this.#live = live;
  }

  offered() {
    return this.#live.update?.views?.includes("cms") ?? false;
  }

  detail() {
    return "cms";
  }

  /** @param {string} key */
  press(key) {
    return this.#heatMap.move(key);
  }

  draw() {
    const { cms, update } = this.#live;
    const shown = [update?.detail_key, Boolean(cms), location.search, document.documentElement.dataset.theme].join();
    if (shown === this.#shown) return;
    this.#shown = shown;
    const { convexity, spreads } = cms ?? {};
    const tenors = convexity?.tenors ?? [];
    fill(this.#status, convexity && badge(convexity.status));
    const strikes =
      convexity && `strikes from ${percent(convexity.lower_cutoff, 1)} to ${percent(convexity.upper_cutoff, 1)}`;
    setText(
      this.#terms,
      convexity ? `${shortStamp(convexity.time, update?.clock)} · ${strikes} · paid after ${convexity.period}` : "",
    );
    setText(
      this.#reason,
      convexity
        ? convexity.reason
          ? sentence(convexity.reason)
          : ""
        : "No CMS rates yet. They need a curve and smiles.",
    );
    this.#drawRates(tenors);

    this.#swapPanel.hidden = !tenors.some((tenor) => tenor.swaps?.length);
    this.#swaps.show([cms], () => swapTable(tenors));
    this.#spreadPanel.hidden = !spreads?.options?.length && !spreads?.reason;
    fill(this.#spreadStatus, spreads && badge(spreads.status));
    this.#spreads.show([cms], () =>
      el("div", {}, spreads?.reason && nothing(sentence(spreads.reason)), cms && spreadTable(cms)),
    );
  }

  /** @param {CMSTenor[]} tenors */
  #drawRates(tenors) {
    const rates = tenors.flatMap(({ tenor, rates }) => (rates ?? []).map((rate) => ({ ...rate, tenor })));
    const scale = rising(0)(rates.map((rate) => rate.convexity * BP));
    const tiles = rates.map((rate) => ({
      expiry: rate.expiry,
      tenor: rate.tenor,
      text: fixed(rate.convexity * BP, 1),
      level: scale.level(rate.convexity * BP),
      style: `${rate.status} ${rate.extrapolated ? "followed" : ""}`,
      title: `${label(rate)}: ${describeRate(rate)}`,
    }));
    const chosen =
      [route().rate, "10Yx10Y"].flatMap((name) => rates.filter((rate) => label(rate) === name)).at(0) ?? rates.at(0);
    this.#heatMap.draw(tiles, chosen ? label(chosen) : "");
    const legend = Object.entries({ followed: "beyond the cube", degraded: "degraded", held: "held" }).map(
      ([look, means]) =>
        tiles.some((tile) => tile.style.includes(look)) && el("span", { class: `sample ${look}` }, means),
    );
    fill(this.#footer, el("span", { class: "tally" }, ...legend), chosen && scale.key && colourKey(...scale.key));

    setText(this.#tenor, chosen ? `${chosen.tenor} rate` : "CMS rate");
    this.#rate.title = chosen ? `in ${chosen.expiry}: ${describeRate(chosen)}` : "";
    setText(this.#rate, this.#rate.title);
    const reason = tenors.find(({ tenor }) => tenor === chosen?.tenor)?.reason;
    setText(this.#tenorReason, reason ? sentence(reason) : "");
    const row = rates.filter(({ tenor }) => tenor === chosen?.tenor);
    const x = row.map((rate) => rate.years);
    const lines = [
      { name: "convexity", style: "first", x, y: row.map((rate) => rate.convexity * BP) },
      { name: "of which the far wing", style: "second dashed", x, y: row.map((rate) => rate.tail * BP) },
    ];
    this.#chart.draw({ lines, level: 0, empty: "No rates" });
  }
}

/** @param {CMSRate} rate */
const describeRate = ({ forward, convexity }) =>
  `${percent(forward + convexity)} = forward ${percent(forward)} + ${bp(convexity)}`;

/** @param {Quote["state"]} state */
const stateCell = (state) => state !== "used" && badge(state);

/** @param {CMSTenor[]} tenors */
function swapTable(tenors) {
  const rows = tenors.flatMap(({ tenor, swaps, wing, status, reason }) =>
    (swaps ?? []).map((swap) => [
      tenor,
      swap.maturity,
      ...[swap.market, swap.model, swap.unpinned].map((spread) => fixed(spread * BP, 1)),
      el(
        "span",
        { class: "actions", title: reason },
        wing && `by ${words(wing)}`,
        stateCell(swap.state) || badge(status),
      ),
    ]),
  );
  return table(["Rate", "Maturity", ">Quote", ">Model", ">Swaptions alone", "Wing"], rows);
}

/** @param {CMSDetail} cms */
function spreadTable({ spreads, lmm_spreads }) {
  const rows = (spreads?.options ?? []).flatMap(({ long, short, expiry, forward, quotes }) => {
    const fitted = lmm_spreads?.find(
      (option) => option.long === long && option.short === short && option.expiry === expiry,
    );
    return quotes.map(({ offset, vol, correlation, state, reason }) => [
      `${long} − ${short}`,
      expiry,
      fixed(forward * BP, 1),
      offset === 0 ? "ATM" : signed(offset * BP, 0),
      fixed((vol ?? NaN) * BP, 1),
      fixed((fitted?.quotes.find((quote) => Math.abs(quote.offset - offset) * BP < 1)?.model ?? NaN) * BP, 1),
      fixed(correlation, 3),
      el("span", { title: reason }, stateCell(state)),
    ]);
  });
  return table(["Spread", "Expiry", ">Forward", ">Offset", ">Vol", ">LMM", ">Correlation", ""], rows);
}
