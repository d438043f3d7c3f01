import { el, refill } from "../dom.js";
import { counted, label, shortStamp, span, words } from "../format.js";
import { link } from "../route.js";

const MAX_LISTED_NODES = 40;

/**
 * @param {string[]} titles Those that begin with > head a column of numbers, and with * the one that takes
 *   the spare room, if that is not the last.
 * @param {import("../dom.js").Child[][]} rows
 */
export function table(titles, rows) {
  const styles = titles.map((title) => ({ ">": "number", "*": "wide" })[title[0]]);
  if (!styles.includes("wide")) styles[styles.length - 1] ??= "wide";
  const head = titles.map((title, i) => el("th", { scope: "col", class: styles[i] }, title.replace(/^[>*]/, "")));
  const body = rows.map((cells) => el("tr", {}, ...cells.map((cell, i) => el("td", { class: styles[i] }, cell))));
  return el("table", { class: "list" }, el("thead", {}, el("tr", {}, ...head)), el("tbody", {}, ...body));
}

/** @param {string} text */
export const nothing = (text) => el("p", { class: "nothing" }, text);

/**
 * @param {string} style A status, or a severity.
 * @param {string} text
 */
export const badge = (style, text = words(style)) => el("span", { class: `badge ${style}` }, text);

/**
 * A strip of named figures.
 * @param {([name: string, value: string, note?: string] | false)[]} figures
 */
export function facts(figures) {
  const items = figures.map(
    (f) => f && el("div", {}, el("dt", {}, f[0]), el("dd", {}, f[1], f[2] && el("small", {}, f[2]))),
  );
  return el("dl", { class: "facts" }, ...items);
}

/** A box that is filled again only when its data is replaced, so that focus and selection survive. */
export class Listing {
  element = el("div", { class: "scroll", tabindex: 0 });
  /** @type {unknown[]} */
  #shown = [];

  /**
   * @param {unknown[]} data
   * @param {() => Node} build
   */
  show(data, build) {
    if (data.length === this.#shown.length && data.every((item, i) => item === this.#shown[i])) return;
    this.#shown = data;
    refill(this.element, build());
  }
}

/** @param {string} node A label, such as 5Yx10Y. */
export const nodeLink = (node, text = node) => link(el("a", {}, text), { view: "", node });

/** @param {Alert} alert */
export const nodesOf = (alert) => alert.nodes ?? (alert.expiry ? [label(alert)] : []);

/** @param {Alert} alert */
export const severityOf = (alert) => (alert.severity === "critical" ? "critical" : "warning");

/** @param {Alert} alert */
function whereCell(alert) {
  const nodes = nodesOf(alert);
  if (nodes.length === 0) return "market";
  const title = nodes.slice(0, MAX_LISTED_NODES).join(" ") + (nodes.length > MAX_LISTED_NODES ? " …" : "");
  return el("span", { title }, nodeLink(nodes[0], nodes.length > 1 ? counted(nodes.length, "node") : nodes[0]));
}

/**
 * What an alert was about. The summary of a resolved one begins by saying that it is over.
 * @param {Alert} alert
 */
const causeOf = (alert) => alert.summary.replace(/^Over: .*? It was: /, "");

/** @param {Alert} alert */
function ruleCell(alert) {
  const rule = badge(alert.state === "resolved" ? "resolved" : severityOf(alert), words(alert.rule));
  rule.title = severityOf(alert);
  return rule;
}

/**
 * Open critical alerts come first, and otherwise the newest.
 * @param {Alert[]} alerts
 */
function byUrgency(alerts) {
  const urgent = (/** @type {Alert} */ alert) => Number(alert.state === "firing" && severityOf(alert) === "critical");
  return alerts.toSorted((a, b) => urgent(b) - urgent(a) || Date.parse(b.since) - Date.parse(a.since));
}

/**
 * @param {Alert[]} alerts
 * @param {string | undefined} clock
 * @param {string} none What to say if there are none.
 */
export function alertTable(alerts, clock, none) {
  if (alerts.length === 0) return nothing(none);
  const past = alerts.some((alert) => alert.state === "resolved");
  const rows = byUrgency(alerts).map((alert) => {
    const lasted = alert.state === "resolved" ? span(Date.parse(alert.time) - Date.parse(alert.since)) : "open";
    const what = el("span", { title: alert.summary }, causeOf(alert));
    return [shortStamp(alert.since, clock), ...(past ? [lasted] : []), ruleCell(alert), whereCell(alert), what];
  });
  return table(["Fired", ...(past ? [">Lasted"] : []), "Rule", "Where", "What"], rows);
}

/**
 * Open alerts and then rejects, in a line each.
 * @param {Alert[]} alerts
 * @param {Reject[]} rejects
 * @param {string | undefined} clock
 */
export function newsTable(alerts, rejects, clock) {
  if (alerts.length + rejects.length === 0) return nothing("No alert is open, and no tick has been refused.");
  const clipped = (/** @type {string} */ text) => el("span", { title: text }, text);
  const list = table(
    ["Time", "Rule", "Where", "What"],
    [
      ...byUrgency(alerts).map((alert) => [
        shortStamp(alert.since, clock),
        ruleCell(alert),
        whereCell(alert),
        clipped(alert.summary),
      ]),
      ...rejects.map((reject) => [
        shortStamp(reject.time, clock),
        badge("refused"),
        subjectCell(reject.subject),
        clipped(reject.reason),
      ]),
    ],
  );
  list.classList.add("brief");
  return list;
}

/**
 * @param {Reject[]} rejects
 * @param {string | undefined} clock
 */
export function rejectTable(rejects, clock) {
  if (rejects.length === 0) return nothing("No tick has been refused.");
  const rows = rejects.map((reject) => [
    shortStamp(reject.time, clock),
    subjectCell(reject.subject),
    el("details", {}, el("summary", {}, reject.reason), el("code", {}, `${reject.subject} ${reject.tick ?? ""}`)),
  ]);
  return table(["Time", "Tick", "Reason"], rows);
}

/**
 * The node of a quote's subject, or else the subject's kind.
 * @param {string} subject
 */
function subjectCell(subject) {
  const [, kind, , ...node] = subject.split(".");
  return el("span", { class: "subject" }, node.join("x") || kind);
}
