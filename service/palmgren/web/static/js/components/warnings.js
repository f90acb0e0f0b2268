// The API's warnings, one entry for each code however many zones share it.
// Their titles, severities, order and advice all come from the service.

import { h } from "../dom.js";
import { counted, some } from "../wording.js";

/** Each code's rank and advice. */
let catalogue = null;

/** Fetches the catalogue of warnings, once for the page. `warningList` needs it. */
export async function loadCatalogue(api) {
  if (catalogue) return;
  const kinds = await api.all("warnings");
  catalogue = new Map(kinds.map(({ code, advice }, rank) => [code, { rank, advice }]));
}

/** A user's own file format may make up a code. It comes last, and has no advice. */
const kindOf = (code) => catalogue.get(code) ?? { rank: catalogue.size, advice: "" };

/** Groups warnings by code, the gravest first. A group maps each of its messages to its zones. */
function grouped(warnings) {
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

function entry({ title, severity, advice, messages }, open) {
  const zones = [...new Set([...messages.values()].flatMap((keys) => [...keys]))];
  const where = zones.length > 1 ? counted(zones.length, "zone") : zones[0];
  const lines = [...messages].map(([message, keys]) =>
    h("li", {}, message, keys.size > 0 && h("span.muted", {}, ` (${some([...keys], 40)})`)),
  );
  return h(
    `details.warning.${severity}`,
    { open },
    h("summary", {}, h("strong", {}, title), where && ` · ${where}`),
    h("ul", {}, lines),
    advice && h("p.advice", {}, h("strong", {}, "What to do: "), advice),
  );
}

/** Builds a list of warnings that open to their messages and advice, or false if there are none. */
export function warningList(warnings, { open = false } = {}) {
  const entries = grouped(warnings).map((group) => entry(group, open));
  return (
    entries.length > 0 && h("div.warnings", { role: "group", "aria-label": "Warnings" }, entries)
  );
}
