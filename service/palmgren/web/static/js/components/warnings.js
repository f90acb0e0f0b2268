// The API's warnings, one entry for each code however many zones share it.
// Their titles, severities, order and advice all come from the service.

import { h } from "../dom.js";
import { counted, distinct, some } from "../wording.js";

/** Each code's entry, with its rank. */
let catalogue = null;

/** Fetches the catalogue of warnings, once for the page. `warningList` needs it. */
export async function loadCatalogue(api) {
  if (catalogue) return;
  const kinds = await api.all("warnings");
  catalogue = new Map(kinds.map((kind, rank) => [kind.code, { ...kind, rank }]));
}

/** A user's own file format may make up a code. It comes last, and has no advice. */
export const kindOf = (code) =>
  catalogue.get(code) ?? { code, title: code, severity: "note", rank: catalogue.size, advice: "" };

/** The options of a filter for warnings that are at least so grave. */
export const SEVERITIES = [
  ["critical", "Critical"],
  ["optimistic", "Optimistic or graver"],
  ["uncertain", "Uncertain or graver"],
];

/** Builds a small label in a severity's colour. With an `href` it is a link. */
export const chip = ({ title, severity }, href = null) =>
  h(`${href ? "a" : "span"}.chip.${severity}`, { href }, title);

export const flagChips = (codes) =>
  h(
    "span.chips",
    {},
    codes.map((code) => chip(kindOf(code))),
  );

/** Groups warnings by code, the gravest first. A group maps each of its messages to its zones. */
export function grouped(warnings) {
  const groups = new Map();
  for (const { code, title, severity, zone, message } of warnings) {
    if (!groups.has(code)) {
      groups.set(code, { ...kindOf(code), title, severity, messages: new Map() });
    }
    const { messages } = groups.get(code);
    if (!messages.has(message)) messages.set(message, new Set());
    if (zone) messages.get(message).add(zone);
  }
  // Each answer is in order already, but a view may merge several.
  return [...groups.values()].sort((one, other) => one.rank - other.rank);
}

function entry({ code, title, severity, advice, messages }, open, remedies) {
  const zones = distinct([...messages.values()].flatMap((keys) => [...keys]));
  const where = zones.length > 1 ? counted(zones.length, "zone") : zones[0];
  const findings = [...messages].map(([message, keys]) => ({ message, zones: [...keys] }));
  const lines = findings.map((finding) =>
    h(
      "li",
      {},
      finding.message,
      zones.length > 1 &&
        finding.zones.length > 0 &&
        h("span.muted", {}, ` (${some(finding.zones, 6)}) `),
      findings.length > 1 && h("span.remedies", {}, remedies?.({ code, ...finding }, "each")),
    ),
  );
  const single = findings.length === 1;
  const buttons = remedies?.(
    { code, zones, message: single ? findings[0].message : null },
    single ? null : "all",
  );
  return h(
    `details.warning.${severity}`,
    { open },
    h("summary", {}, h("strong", {}, title), where && ` · ${where}`),
    // A long list scrolls, which the keyboard must be able to do too.
    h("ul", { tabindex: single ? null : 0 }, lines),
    advice && h("p.advice", {}, h("strong", {}, "What to do: "), advice),
    h("div.remedies", {}, buttons),
  );
}

/**
 * Builds a list of warnings that open to their messages and advice, or false if there are none.
 * `open` tells from a group and its place whether it starts open. `remedies` builds its buttons.
 */
export function warningList(warnings, { open = () => false, remedies } = {}) {
  const entries = grouped(warnings).map((group, index) =>
    entry(group, open(group, index), remedies),
  );
  return (
    entries.length > 0 && h("div.warnings", { role: "group", "aria-label": "Warnings" }, entries)
  );
}
