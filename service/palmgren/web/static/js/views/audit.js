// The audit trail: who changed what.

import { localTime } from "../calendar.js";
import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { hint, pager, panel, table } from "../components/panels.js";
import { NOTHING, distinct } from "../wording.js";

const PAGE = 50;
const ACTIONS = {
  create: "Created",
  update: "Changed",
  replace: "Replaced",
  delete: "Deleted",
  repair: "Repaired",
};

function valueText(value) {
  if (!(value instanceof Object)) return String(value ?? "none");
  if (Array.isArray(value)) return value.map(valueText).join(", ") || "none";
  const given = Object.entries(value).filter(([, one]) => one != null);
  return given.length
    ? `(${given.map(([name, one]) => `${name} ${valueText(one)}`).join(", ")})`
    : "none";
}

function changes({ action, before, after }) {
  const names = distinct([before, after].flatMap((values) => Object.keys(values ?? {})));
  const sides = (name) => [before, after].filter(Boolean).map((values) => valueText(values[name]));
  const lines = names.map((name) =>
    h("div", {}, h("span.muted", {}, `${name}: `), sides(name).join(" → ")),
  );
  return action === "update"
    ? lines
    : lines.length > 0 && h("details", {}, h("summary", {}, "Values"), lines);
}

/** Builds the trail of a structure at `path`, or of the whole service. */
export async function auditPanel({ api, query, path, structure }) {
  const url = structure ? `${path}/audit` : "audit";
  const page = await api.get(url, { limit: PAGE, cursor: query.cursor });
  const columns = [
    ["When", ({ at }) => localTime(at, structure?.timezone)],
    ["Who", (entry) => entry.key_name, "text"],
    !structure && ["Structure", (entry) => entry.structure ?? NOTHING, "text"],
    ["What", ({ action, target }) => `${ACTIONS[action] ?? action} ${target}`, "text wrapping"],
    ["Change", changes, "text wide breaking"],
  ];
  return panel(
    "Audit trail",
    downloads(api, "the audit trail", url, {}),
    hint(`Newest first. Times are in ${structure?.timezone ?? "your own time zone"}.`),
    h("div.stacking", {}, table("Changes", columns.filter(Boolean), page.items)),
    pager(page),
  );
}
