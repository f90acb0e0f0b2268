// Daily and cumulative damage of one zone, and every zone's coverage.

import { change } from "../address.js";
import { coverageStrip, cumulativeChart, dailyChart, isPartial } from "../charts/days.js";
import { h } from "../dom.js";
import { FIGURE, downloads } from "../components/downloads.js";
import { field, select } from "../components/forms.js";
import { hint, panel, table } from "../components/panels.js";
import { life, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { counted, exact, number } from "../wording.js";

const COVERAGE = [
  ["observed", "observed"],
  ["partial", "in part"],
  ["missing", "missing"],
];

const missingDays = ({ damage }) => damage.filter((value) => value === null).length;

const daysObserved = (days) => (days < 100 ? number(days) : exact(Math.floor(days)));

export function noDays(study) {
  const upload = h("a", { href: study.tabLink("upload") }, "Upload data");
  const limited = study.period.from || study.period.to;
  return notice(
    "danger",
    "No day is observed, so the damage is unknown. ",
    upload,
    limited ? ", or choose other days." : ".",
  );
}

function charts(study, days, zone) {
  if (zone.status === "no_data") return noDays(study);
  const partial = zone.observed_fraction.filter(isPartial).length;
  const coverage = hint(
    h("span.missing.sample"),
    ` Missing: ${exact(missingDays(zone))} of ${counted(days.length, "day")}. `,
    "A missing day is unknown, not harmless: lifetimes take it to be like the others.",
    partial > 0 && ` Observed only in part: ${counted(partial, "day")}.`,
  );
  if (zone.status === "no_damage") {
    const text =
      "No recorded cycle does damage on this S-N curve. Check the sensor's unit, and that the history holds the heaviest loads.";
    return [coverage, notice("caution", text)];
  }
  return [
    coverage,
    h("h3", {}, "Damage on each day"),
    dailyChart(days, zone),
    h("h3", {}, "Measured damage so far, where 1 is Miner's whole life"),
    cumulativeChart(days, zone),
  ];
}

function zoneTable(study, daily, equivalent, chosen) {
  const histories = new Map(daily.zones.map((zone) => [zone.zone, zone]));
  const open = ({ zone }) =>
    h(
      "a",
      { href: study.tabLink("damage", { zone }), onclick: () => scrollTo(0, 0) },
      study.zoneName(zone),
    );
  const perDay = (zone) =>
    zone.status === "ok" ? number(zone.equivalent_daily_damage) : life(zone.status, null);
  const columns = [
    ["Zone", open],
    ["Coverage", ({ zone }) => coverageStrip(histories.get(zone)), "text"],
    ["Days observed", (zone) => daysObserved(zone.days_observed)],
    ["Days missing", ({ zone }) => exact(missingDays(histories.get(zone)))],
    ["Damage per whole day", perDay],
    ["Cycles per day", (zone) => number(zone.cycles_per_day)],
    ["Equivalent range, MPa", (zone) => number(zone.equivalent_stress_range_mpa)],
    ["Largest range, MPa", (zone) => number(zone.max_stress_range_mpa)],
  ];
  return panel(
    "Equivalent damage",
    downloads(
      study.api,
      "the equivalent damage",
      `${study.results}/equivalent-damage`,
      study.period,
    ),
    hint(
      `Coverage from ${daily.days[0]} to ${daily.days.at(-1)}:`,
      COVERAGE.map(([kind, text]) => h("span.key", {}, h(`span.sample.${kind}`), ` ${text}`)),
    ),
    table("Equivalent damage by zone", columns, equivalent.zones, ({ zone }) => zone === chosen),
  );
}

export async function damageView(study) {
  const { api, results, period, query } = study;
  const [daily, equivalent] = await Promise.all([
    api.get(`${results}/daily-damage`, period),
    api.get(`${results}/equivalent-damage`, period),
  ]);
  if (!daily.days.length) return noDays(study);
  const [heaviest] = equivalent.zones.toSorted(
    (one, other) => (other.equivalent_daily_damage ?? -1) - (one.equivalent_daily_damage ?? -1),
  );
  const named = (key) => daily.zones.find((one) => one.zone === key);
  const zone = named(query.zone) ?? named(heaviest.zone);
  const options = daily.zones.map((one) => [one.zone, study.zoneName(one.zone)]);
  const onchange = (event) => change({ zone: event.target.value });
  return [
    warningList(daily.warnings),
    panel(
      "Daily damage",
      downloads(api, "the daily damage", `${results}/daily-damage`, period, FIGURE),
      h(
        "div.choices",
        {},
        field("Zone", select("zone", options, zone.zone, { id: "zone", onchange })),
      ),
      charts(study, daily.days, zone),
    ),
    zoneTable(study, daily, equivalent, zone.zone),
  ];
}
