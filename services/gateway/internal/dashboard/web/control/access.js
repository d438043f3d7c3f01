// Whether this page may give commands. A control token is kept for the life of the tab, and is sent
// with commands only.

import { ask } from "../api.js";
import { SECOND, sentence } from "../format.js";
import { field, openDialog, textInput } from "./dialog.js";

const KEY = "volstream.token";
const TIMEOUT = 5 * SECOND;

/** @type {Access | undefined} */
let rights;
let token = "";
try {
  token = sessionStorage.getItem(KEY) ?? "";
} catch {
  // Storage is switched off.
}

/** What the server last said, if it has answered. */
export const access = () => rights;

/** @returns {Record<string, string>} */
export const credentials = (given = token) => (given ? { Authorization: `Bearer ${given}` } : {});

/** @param {string} given */
function keep(given) {
  token = given;
  try {
    sessionStorage.setItem(KEY, given);
  } catch {
    // The token then lasts until the page is reloaded.
  }
}

/**
 * @param {string} given
 * @returns {Promise<Access>}
 */
const rightsOf = async (given) =>
  (await ask("v1/access", { headers: credentials(given), signal: AbortSignal.timeout(TIMEOUT) })).json();

/** Asks again, since the server may have been restarted with other tokens. */
export async function checkAccess() {
  rights = await rightsOf(token).catch(() => rights);
  dispatchEvent(new Event("fetched"));
  return rights;
}

/** A field for the token, with what checks and keeps it. */
export function tokenField() {
  const input = textInput("token", { type: "password", required: "" });
  async function signIn() {
    const given = input.value.trim();
    // A header can hold nothing but printable ASCII.
    const answer = /^[ -~]+$/.test(given) ? await rightsOf(given) : undefined;
    if (!answer?.control) throw new Error("the server does not know this control token");
    keep(given);
    rights = answer;
    return `commands are now given as ${answer.user}`;
  }
  return { element: field("Control token", input, "It is kept until this tab is closed."), signIn };
}

async function signOut() {
  keep("");
  await checkAccess();
  return "the control token is forgotten";
}

/** Lets the user enter a token or drop it, or says why none would help. */
export async function changeToken() {
  const now = await checkAccess();
  const title = "Control";
  if (now?.token) {
    const { element, signIn } = tokenField();
    openDialog({
      title,
      text: "This server takes commands only with a control token.",
      fields: [element],
      verb: "Use the token",
      act: signIn,
    });
  } else {
    const text = now?.control
      ? `Your commands are recorded under the name ${now.user}.`
      : sentence(now?.reason ?? "the server cannot be reached");
    openDialog({ title, text, fields: [], verb: "Forget the token", act: token ? signOut : undefined });
  }
}
