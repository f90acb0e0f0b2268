// Every structure that the key can read, those that need attention first.

import { change, link } from "../address.js";
import { deadline, isDue, today } from "../calendar.js";
import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { action, field, input, select, values } from "../components/forms.js";
import { hint, pager, panel, table } from "../components/panels.js";
import { badge, life, notice, syntheticBadge } from "../components/notices.js";
import { SEVERITIES, chip, grouped } from "../components/warnings.js";
import { mayCreate, mayEdit } from "../session.js";
import { NOTHING, counted, nameOf, percent } from "../wording.js";
import { acknowledge, warningLink } from "./alerts.js";

const MAX_CHIPS = 3;
const ORDERS = [
  ["attention", "Gravest first"],
  ["life", "Shortest life"],
];

function name(entry) {
  const open = h("a", { href: link(["structures", entry.key]) }, nameOf(entry));
  return [open, " ", !/synthetic/i.test(nameOf(entry)) && syntheticBadge(entry)];
}

function years(entry) {
  const basis = entry.basis === "remaining_life" ? "left" : "from new";
  const meaning = h("small", {}, `${basis}, to ${percent(entry.probability)} risk`);
  const usedUp = entry.miner_remaining_years === 0;
  return [
    h("strong", {}, life(entry.status, entry.years)),
    entry.years != null && meaning,
    usedUp && h("small.grave", {}, "Used up, by Miner's rule"),
  ];
}

function inspection(entry) {
  const due = entry.warnings.some(({ code }) => code === "inspection_due") || isDue(entry, today());
  return due ? badge("danger", "Due now") : deadline(entry.inspect_by);
}

function warnings(entry) {
  const groups = grouped(entry.warnings);
  const shown = groups.slice(0, groups.length > MAX_CHIPS ? MAX_CHIPS - 1 : MAX_CHIPS);
  const rest = groups.length - shown.length;
  return h(
    "span.chips",
    {},
    shown.map((group) => chip(group, warningLink(entry.key, group.code))),
    rest > 0 && h("span.muted", {}, `and ${rest} more`),
    !groups.length && h("span.muted", {}, "No warnings"),
  );
}

function openAlerts({ api, me }, entry, alerts) {
  if (!alerts) return null;
  return mayEdit(me)
    ? action(`Acknowledge ${alerts.length}…`, () => acknowledge(api, alerts))
    : h("a", { href: link(["alerts"], { structure: entry.key }) }, counted(alerts.length, "alert"));
}

function filters({ q, severity, sort }) {
  const apply = () => change({ q: "", severity: "", cursor: "", ...values(element) });
  const onsubmit = (event) => {
    event.preventDefault();
    apply();
  };
  // The box's own cross empties it without submitting.
  const oninput = ({ target }) => !target.value && q && apply();
  const element = h(
    "form.choices.filters",
    { onsubmit, role: "search" },
    field("Name or key", input("q", { id: "q", type: "search", value: q, oninput })),
    h("button", { id: "search" }, "Search"),
    field(
      "Warnings",
      select("severity", [["", "Any or none"], ...SEVERITIES], severity, {
        id: "severity",
        onchange: apply,
      }),
    ),
    field("Order", select("sort", ORDERS, sort, { id: "sort", onchange: apply })),
  );
  return element;
}

function empty(me) {
  const next = mayCreate(me)
    ? h("a", { href: link(["new"]) }, "Create the first one.")
    : "Ask an admin to create one, or to add one to your key.";
  return notice("info", "There are no structures yet. ", next);
}

export async function fleetView(context) {
  const { api, me, query } = context;
  const asked = { q: query.q, severity: query.severity, sort: query.sort ?? "attention" };
  const [page, alerts] = await Promise.all([
    api.get("fleet", { ...asked, cursor: query.cursor }),
    api.all("alerts", { state: "open" }),
  ]);
  const title = h("h1", {}, "Fleet");
  if (!page.items.length && !(query.q || query.severity || query.cursor)) return [title, empty(me)];
  const alertsOf = Map.groupBy(alerts, ({ structure }) => structure);
  const columns = [
    ["Structure", name],
    ["Life", years],
    ["Inspect by", inspection, "dated"],
    ["Last data", (entry) => entry.last_day ?? NOTHING, "dated"],
    ["Warnings", warnings, "text wide"],
    ["Open alerts", (entry) => openAlerts(context, entry, alertsOf.get(entry.key))],
  ];
  const open = `${counted(alerts.length, "open alert")}, on ${counted(alertsOf.size, "structure")}`;
  return [
    h("div.heading", {}, title, alerts.length > 0 && h("a", { href: link(["alerts"]) }, open)),
    filters(asked),
    panel(
      "Structures",
      downloads(api, "the fleet", "fleet", asked),
      page.items.length
        ? h("div.fleet", {}, table("The fleet", columns, page.items))
        : h("p.muted", {}, "No structure matches."),
      pager(page),
      hint("Each under its main scenario. An unknown life counts as the shortest."),
    ),
  ];
}
