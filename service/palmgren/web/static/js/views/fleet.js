// Every structure that the key can read, the shortest life first.

import { link } from "../address.js";
import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { hint, panel, table } from "../components/panels.js";
import { badge, life, notice, syntheticBadge } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { mayCreate } from "../session.js";
import { NOTHING, duration, nameOf, percent } from "../wording.js";

function name(entry) {
  const open = h("a", { href: link(["structures", entry.key]) }, nameOf(entry));
  return [
    open,
    " ",
    syntheticBadge(entry),
    nameOf(entry) !== entry.key && h("small", {}, entry.key),
  ];
}

function years(entry) {
  const basis = entry.basis === "remaining_life" ? "remaining" : "from new";
  const meaning = h("small", {}, `${basis}, to ${percent(entry.probability)} risk`);
  return h(
    "div",
    {},
    h("strong", {}, life(entry.status, entry.years)),
    entry.years != null && meaning,
  );
}

const miner = ({ miner_remaining_years: left }) =>
  left === 0 ? badge("danger", "Used up") : duration(left);

const COLUMNS = [
  ["Structure", name],
  ["Life", years],
  ["Miner's remaining", miner],
  ["Governing zone", (entry) => entry.governing_zone ?? NOTHING, "text"],
  ["Last data", (entry) => entry.last_day ?? NOTHING],
  ["Warnings", (entry) => warningList(entry.warnings) || "None", "text wide"],
];

function empty(me) {
  const next = mayCreate(me)
    ? h("a", { href: link(["new"]) }, "Create the first one.")
    : "Ask an admin to create one, or to add one to your key.";
  return notice("info", "There are no structures yet. ", next);
}

export async function fleetView({ api, me, query }) {
  const page = await api.get("fleet", { cursor: query.cursor });
  if (!page.items.length && !query.cursor) return [h("h1", {}, "Fleet"), empty(me)];
  return [
    h("h1", {}, "Fleet"),
    panel(
      "Shortest life first",
      downloads(api, "the fleet", "fleet", {}),
      hint(
        "Each under its default scenario. Those without data lead, since their life is unknown.",
      ),
      h("div.stacking", {}, table("Structures", COLUMNS, page.items)),
      h(
        "div.actions",
        {},
        query.cursor && h("a", { href: link(["fleet"]) }, "First page"),
        page.next_cursor &&
          h("a", { href: link(["fleet"], { cursor: page.next_cursor }) }, "Next page"),
      ),
    ),
  ];
}
