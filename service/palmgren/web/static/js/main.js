// Draws the view that the URL names.

import { here, link, redraw, takeKey } from "./address.js";
import { Api } from "./api.js";
import { fill, h } from "./dom.js";
import { failure, notice } from "./components/notices.js";
import { loadCatalogue } from "./components/warnings.js";
import { forgetKey, isAdmin, keepKey, mayCreate, signOut, storedKey } from "./session.js";
import { adminView } from "./views/admin.js";
import { alertsView } from "./views/alerts.js";
import { createView } from "./views/create.js";
import { fleetView } from "./views/fleet.js";
import { signInView } from "./views/sign-in.js";
import { structureView } from "./views/structure.js";

const main = document.querySelector("main");
const activity = document.querySelector("#activity");
const VIEWS = new Map([
  ["fleet", fleetView],
  ["alerts", alertsView],
  ["admin", adminView],
  ["new", createView],
  ["structures", structureView],
]);
const NEWS_MS = 4000;

let drawing = new AbortController();
let shownPath = null;

function lostView() {
  const fleet = h("a", { href: link(["fleet"]) }, "Go to the fleet.");
  return [h("h1", {}, "No such page"), notice("info", "The address names no view. ", fleet)];
}

async function land(api) {
  const { items } = await api.get("structures", { limit: 2 });
  const steps = items.length === 1 ? ["structures", items[0].key] : ["fleet"];
  history.replaceState(null, "", link(steps));
}

function drawSite(me) {
  const leave = () => {
    signOut();
    redraw();
  };
  const item = (step, text) =>
    h("a", { href: link([step]), "aria-current": step === here().steps[0] && "page" }, text);
  fill(
    document.querySelector("#site"),
    me && item("fleet", "Fleet"),
    me && item("alerts", "Alerts"),
    me && mayCreate(me) && item("new", "New structure"),
    me && isAdmin(me) && item("admin", "Admin"),
    h("a", { href: "docs" }, "API"),
    me && h("span.role", { title: me.name }, `${me.role} key`),
    storedKey() && h("button.link", { onclick: leave }, "Sign out"),
  );
}

async function build(signal) {
  const secret = storedKey();
  if (!secret) return { content: signInView(signal) };
  const api = new Api(secret, signal, (reason) => (activity.textContent = reason));
  let me = null;
  try {
    me = await api.get("me");
    await loadCatalogue(api);
    if (!here().steps.length) await land(api);
    const view = VIEWS.get(here().steps[0]) ?? lostView;
    return { me, content: await view({ api, me, ...here() }) };
  } catch (error) {
    if (error.status === 401 || (error.status === 403 && !me)) {
      forgetKey(secret);
      return { content: signInView(signal, error) };
    }
    return { me, content: [h("h1", {}, "This page cannot be shown"), failure(error, redraw)] };
  }
}

function placeFocus(heading, formerId) {
  const path = here().steps.join("/");
  if (path !== shownPath) scrollTo(0, 0);
  heading.tabIndex = -1;
  const former = formerId && document.getElementById(formerId);
  (former || main.querySelector("[autofocus]") || heading).focus({ preventScroll: true });
  shownPath = path;
}

function tell(news, signal) {
  activity.textContent = news;
  setTimeout(
    () => !signal.aborted && activity.textContent === news && activity.replaceChildren(),
    NEWS_MS,
  );
}

async function draw(event) {
  // A dialog belongs to the view that opened it.
  if (event?.isTrusted) for (const open of document.querySelectorAll("dialog")) open.close();
  const linked = takeKey();
  if (linked) keepKey(linked);
  drawing.abort();
  drawing = new AbortController();
  const { signal } = drawing;
  main.setAttribute("aria-busy", "true");
  activity.textContent = "Loading…";

  const { me, content } = await build(signal);
  if (signal.aborted) return;
  const formerId = document.activeElement?.id;
  drawSite(me);
  fill(main, content);
  main.setAttribute("aria-busy", "false");
  tell(event?.detail ?? "", signal);
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · Palmgren`;
  placeFocus(heading, formerId);
}

addEventListener("hashchange", draw);
// A file that misses the drop zone would otherwise replace the page.
for (const kind of ["dragover", "drop"]) {
  addEventListener(
    kind,
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
}
draw();
