// The API's warnings, one entry for each code however many zones share it.

import { h } from "../dom.js";
import { counted, some } from "../wording.js";

const TITLES = new Map([
  ["exhausted", "Miner's life is used up"],
  ["no_data", "No data"],
  ["no_zones", "No zones"],
  ["refused_day", "A day was refused"],
  ["age_ignored", "Its age is not counted"],
  ["no_damage", "No damage measured"],
  ["tiny_ranges", "Ranges are tiny"],
  ["quiet_sensor", "A sensor has gone quiet"],
  ["stale_data", "No recent data"],
  ["short_record", "Short record"],
  ["low_coverage", "Much time is unobserved"],
  ["rising_trend", "Damage is rising"],
  ["few_heavy_days", "A few days dominate"],
  ["multi_day_damage", "Cycles span days"],
  ["fallback_used", "Borrowed data"],
  ["no_interval", "No confidence interval"],
]);
const GRAVE = new Set(["exhausted", "no_data", "no_zones", "refused_day"]);
const ORDER = [...TITLES.keys()];

const titleOf = (code) =>
  TITLES.get(code) ?? code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
const rank = (code) => (TITLES.has(code) ? ORDER.indexOf(code) : ORDER.length);

/** For each code, its messages; for each message, its zones. */
function grouped(warnings) {
  const codes = new Map();
  for (const { code, zone, message } of warnings) {
    const messages = codes.get(code) ?? codes.set(code, new Map()).get(code);
    const zones = messages.get(message) ?? messages.set(message, new Set()).get(message);
    if (zone) zones.add(zone);
  }
  return [...codes].sort(([one], [other]) => rank(one) - rank(other));
}

function entry([code, messages], open) {
  const zones = [...new Set([...messages.values()].flatMap((keys) => [...keys]))];
  const where = zones.length > 1 ? counted(zones.length, "zone") : zones[0];
  const lines = [...messages].map(([message, keys]) =>
    h("li", {}, message, keys.size > 0 && h("span.muted", {}, ` (${some([...keys], 40)})`)),
  );
  return h(
    `details.warning.${GRAVE.has(code) ? "danger" : "caution"}`,
    { open },
    h("summary", {}, h("strong", {}, titleOf(code)), where && ` · ${where}`),
    h("ul", {}, lines),
  );
}

export function warningList(warnings, { open = false } = {}) {
  const entries = grouped(warnings).map((group) => entry(group, open));
  return (
    entries.length > 0 && h("div.warnings", { role: "group", "aria-label": "Warnings" }, entries)
  );
}
