import { checkAccess } from "./control/access.js";
import { outcome } from "./control/dialog.js";
import { el, fill } from "./dom.js";
import { Header } from "./header.js";
import { Help } from "./help.js";
import { Live } from "./live.js";
import { go, route } from "./route.js";
import { startTheme, switchTheme } from "./theme.js";
import { AlertsView } from "./views/alerts.js";
import { CapsView } from "./views/caps.js";
import { CMSView } from "./views/cms.js";
import { CubeView } from "./views/cube.js";
import { DeskView } from "./views/desk.js";
import { HistoryView } from "./views/history.js";
import { LMMView } from "./views/lmm.js";
import { RecordView } from "./views/record.js";

/** In milliseconds. The page stands still for no longer, even if it misses the release. */
const LONGEST_PRESS = 1000;

const live = new Live();
/** @type {{name: string, title: string, view: View}[]} The first is the default. */
const tabs = [
  { name: "", title: "Cube", view: new CubeView(live) },
  { name: "lmm", title: "LMM", view: new LMMView(live) },
  { name: "history", title: "History", view: new HistoryView(live) },
  { name: "alerts", title: "Alerts", view: new AlertsView(live) },
  { name: "desk", title: "Desk", view: new DeskView(live) },
  { name: "record", title: "Record", view: new RecordView(live) },
  { name: "caps", title: "Caps", view: new CapsView(live) },
  { name: "cms", title: "CMS", view: new CMSView(live) },
];
const help = new Help();
const header = new Header(live, tabs, () => help.open());
const main = el("main");

const currentTab = () => tabs.find(({ name }) => name === route().view) ?? tabs[0];

/** A control that was replaced between the press and the release would lose its click. */
let pressedAt = 0;

function draw() {
  if (Date.now() - pressedAt < LONGEST_PRESS) return;
  const { market } = route();
  const known = live.update?.market;
  // Once the server has chosen a market for a bare address, the address names it.
  if (!market && known) return go({ market: known });
  const tab = currentTab();
  live.want(market, tab.view.detail());
  header.draw(tab.name);
  if (main.firstChild !== tab.view.element) fill(main, tab.view.element);
  main.classList.toggle("frozen", header.frozen);
  tab.view.draw();
}

/** @param {KeyboardEvent} event */
function press(event) {
  if (
    event.ctrlKey ||
    event.metaKey ||
    (event.altKey && !"[]".includes(event.key)) ||
    document.querySelector("dialog[open]")
  )
    return;
  const target = event.target instanceof HTMLElement ? event.target : document.body;
  if (target.matches("input, select")) {
    if (event.key === "Escape") target.blur();
    return;
  }
  // Buttons keep Enter, and lists keep the arrows to scroll with.
  if (event.key === "Enter" && target.matches("a, button, summary")) return;
  if (event.key.startsWith("Arrow") && target.closest(".scroll[tabindex]")) return;

  const tab = tabs[Number(event.key) - 1];
  if (tab && tab.view.offered?.() !== false) go({ view: tab.name }, "push");
  else if (event.key === "t") switchTheme();
  else if (event.key === "m") header.nextMarket();
  else if (event.key === "?") help.open();
  else if (!currentTab().view.press(event.key)) return;
  event.preventDefault();
}

startTheme();
fill(document.body, header.element, header.banner, main, help.element, outcome);
addEventListener("popstate", draw);
addEventListener("themechange", draw);
addEventListener("fetched", draw);
addEventListener("keydown", press);
addEventListener("pointerdown", ({ target }) => {
  if (target instanceof Element && target.closest("a, button")) pressedAt = Date.now();
});
addEventListener("pointerup", () => (pressedAt = 0));
void checkAccess();
draw();
void live.run(draw);
