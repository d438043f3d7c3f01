// Every command is confirmed in a dialog that names its subject, since a list may move under the pointer.

import { ask, describe, marketPath } from "../api.js";
import { button, el } from "../dom.js";
import { label, SECOND, sentence, sourceName } from "../format.js";
import { route } from "../route.js";
import { checkAccess, credentials, tokenField } from "./access.js";
import { field, openDialog, textInput } from "./dialog.js";

/** This outlasts the server's own wait for the engine. */
const TIMEOUT = 60 * SECOND;
/** In a path this stands for the source of ticks that name none. */
const UNNAMED = "-";

/**
 * @typedef {object} Command
 * @property {string} verb
 * @property {string} subject
 * @property {string} text What will happen.
 * @property {boolean} [grave]
 * @property {HTMLElement[]} [fields]
 * @property {string} method
 * @property {string[]} path What follows the market.
 * @property {() => {name?: string, terms?: object}} [read] Gives the end of the path and the body, or throws.
 */

/** @param {Command} command */
export async function confirmCommand({ verb, subject, text, grave, fields = [], method, path, read }) {
  // The market is fixed here, as Back and Forward still work behind a dialog.
  const address = marketPath(...path);
  const title = `${verb} ${subject}`;
  const rights = await checkAccess();
  if (document.querySelector("dialog[open]")) return;
  if (rights && !rights.control && !rights.token)
    return openDialog({ title, text: sentence(rights.reason ?? ""), fields: [], verb });
  const token = rights?.token ? tokenField() : undefined;
  const reason = textInput("reason", { spellcheck: "true" });
  async function act() {
    const { name, terms } = read?.() ?? {};
    await token?.signIn();
    const done = await send(method, name ? `${address}/${encodeURIComponent(name)}` : address, {
      ...terms,
      reason: reason.value.trim(),
    });
    return done.summary ?? `snapshot ${name} is kept`;
  }
  openDialog({
    title,
    text,
    grave,
    verb,
    act,
    fields: [...fields, field("Reason", reason, "It goes in the audit trail."), token?.element],
  });
}

/**
 * @param {string} method
 * @param {string} address
 * @param {object} body
 * @returns {Promise<{summary?: string}>}
 */
async function send(method, address, body) {
  const headers = { "Content-Type": "application/json", ...credentials() };
  try {
    return await (
      await ask(address, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT) })
    ).json();
  } catch (error) {
    const unanswered = error instanceof TypeError || error instanceof DOMException;
    throw unanswered
      ? new Error(`${describe(error)}, so look for the command in the audit trail before you give it again`)
      : error;
  } finally {
    dispatchEvent(new Event("commanded"));
  }
}

/**
 * The address is an attribute so that refill never takes one command's button for another's.
 * @param {Command} command
 */
function commandButton(command) {
  const attributes = {
    "aria-label": `${command.verb} ${command.subject}`,
    title: command.text,
    "data-path": marketPath(...command.path),
  };
  return button(command.verb, () => void confirmCommand(command), attributes);
}

/** @param {Suspect} suspect */
export const suspectName = (suspect) =>
  suspect.instrument ?? (suspect.type === "curve" ? `curve ${suspect.tenor}` : label(suspect));

/** @param {Suspect} suspect */
export function suspectButtons(suspect) {
  const subject = `${suspectName(suspect)}${suspect.source ? ` from ${suspect.source}` : ""}`;
  const buttons = [
    ["Accept", "Accepting lets it into the marks."],
    ["Dismiss", "Dismissing throws it away."],
  ].map(([verb, effect]) =>
    commandButton({
      verb,
      subject,
      text: `${sentence(suspect.reason)} ${effect}`,
      method: "POST",
      path: ["suspects", suspect.id, verb.toLowerCase()],
    }),
  );
  return el("span", { class: "actions" }, ...buttons);
}

/** @param {Source} source */
export function muteButton({ name, muted }) {
  const common = { subject: sourceName(name), path: ["mutes", name || UNNAMED] };
  return commandButton(
    muted
      ? { ...common, verb: "Unmute", method: "DELETE", text: "Its quotes and trades will count again." }
      : {
          ...common,
          verb: "Mute",
          method: "PUT",
          text: "Its quotes and trades will be kept out of the marks until it is unmuted.",
        },
  );
}

/** @param {Pin} pin */
export const unpinButton = (pin) =>
  commandButton({
    verb: "Unpin",
    subject: label(pin),
    text: "The node goes back to the market.",
    method: "DELETE",
    path: ["pins", pin.expiry, pin.tenor],
  });

/** @param {{expiry: string, tenor: string}} node */
export function removeNodeButton(node) {
  const text = "The node and its quotes leave the surface, until it is quoted again.";
  return commandButton({
    verb: "Remove",
    subject: label(node),
    text,
    grave: true,
    method: "DELETE",
    path: ["smiles", node.expiry, node.tenor],
  });
}

export function removeMarket() {
  const { market } = route();
  const typed = textInput("market", { required: "" });
  void confirmCommand({
    verb: "Remove",
    subject: market,
    text: "Its quotes, marks and pins are thrown away, and its next tick starts it afresh. Its snapshots and audit trail stay.",
    grave: true,
    fields: [field("Market", typed, "Type its name to confirm.")],
    method: "DELETE",
    path: [],
    read() {
      if (typed.value.trim().toUpperCase() !== market.toUpperCase()) throw new Error(`type ${market} to remove it`);
      return {};
    },
  });
}

/** @param {string[]} taken The names in use. */
export function takeSnapshot(taken) {
  const input = textInput("name", { required: "", placeholder: "before-fomc" });
  let warned = "";
  void confirmCommand({
    verb: "Take",
    subject: `a snapshot of ${route().market}`,
    text: "The curves, the smiles and the LMM are kept as they now stand.",
    fields: [field("Name", input)],
    method: "PUT",
    path: ["snapshots"],
    read() {
      const name = input.value.trim();
      // A browser would take dots alone for a step up the address.
      if (/^\.*$/.test(name)) throw new Error("give the snapshot a name, such as before-fomc");
      if (taken.includes(name) && warned !== name) {
        warned = name;
        throw new Error(`there is a snapshot ${name} already: press Take again to replace it`);
      }
      return { name };
    },
  });
}

/** @param {string} name */
export const deleteSnapshotButton = (name) =>
  commandButton({
    verb: "Delete",
    subject: `snapshot ${name}`,
    text: "It cannot be brought back.",
    grave: true,
    method: "DELETE",
    path: ["snapshots", name],
  });
