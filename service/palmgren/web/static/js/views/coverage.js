// Every zone's coverage and equivalent damage.

import { addDays, dayNumber, today } from "../calendar.js";
import { coverageStrip } from "../charts/days.js";
import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { hint, panel, shortTable } from "../components/panels.js";
import { life, notice } from "../components/notices.js";
import { exact, number } from "../wording.js";

const COVERAGE = [
  ["observed", "observed"],
  ["partial", "in part"],
  ["missing", "missing"],
];

export const missingDays = ({ damage }) => damage.filter((value) => value === null).length;

const daysObserved = (days) => (days < 100 ? number(days) : exact(Math.floor(days)));

export const swatches = (kinds) =>
  kinds.map(([kind, text]) => [" ", h("span.key", {}, h(`span.sample.${kind}`), ` ${text}`)]);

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

/** Adds the days from the last stored one until yesterday as missing: the service lists none. */
export function untilToday({ structure, period }, { days, zones }) {
  const [last] = [addDays(today(structure.timezone), -1), period.to].filter(Boolean).sort();
  const length = Math.max(0, dayNumber(last) - dayNumber(days.at(-1)));
  const padded = (values, filler) => values.concat(Array(length).fill(filler));
  return {
    days: days.concat(Array.from({ length }, (_, index) => addDays(days.at(-1), index + 1))),
    zones: zones.map((zone) => ({
      ...zone,
      damage: padded(zone.damage, null),
      observed_fraction: padded(zone.observed_fraction, 0),
    })),
  };
}

export function coveragePanel(study, daily, equivalent, chosen) {
  const histories = new Map(daily.zones.map((zone) => [zone.zone, zone]));
  const open = ({ zone }) =>
    h("a", { href: study.zoneLink(zone), onclick: () => scrollTo(0, 0) }, study.zoneName(zone));
  const perDay = (zone) =>
    zone.status === "ok" ? number(zone.equivalent_daily_damage) : life(zone.status, null);
  const columns = [
    ["Zone", open],
    ["Coverage", ({ zone }) => coverageStrip(histories.get(zone)), "text"],
    ["Days observed", (zone) => daysObserved(zone.days_observed)],
    ["Days missing", ({ zone }) => exact(missingDays(histories.get(zone)))],
    ["Damage per whole day", perDay],
    ["Cycles per day", (zone) => number(zone.cycles_per_day)],
    ["Mean range, MPa", (zone) => number(zone.equivalent_stress_range_mpa)],
    ["Largest range, MPa", (zone) => number(zone.max_stress_range_mpa)],
  ];
  const rank = (zone) =>
    zone.status === "no_data" ? Number.MAX_VALUE : zone.equivalent_daily_damage;
  const mostDamagedFirst = equivalent.zones.toSorted((one, other) => rank(other) - rank(one));
  return panel(
    "All zones",
    downloads(
      study.api,
      "the equivalent damage",
      `${study.results}/equivalent-damage`,
      study.period,
    ),
    hint(`Coverage from ${daily.days[0]} to ${daily.days.at(-1)}:`, swatches(COVERAGE)),
    shortTable(
      "Equivalent damage by zone",
      columns,
      mostDamagedFirst,
      ({ zone }) => zone === chosen,
    ),
    hint("The mean range is the constant one that does a cycle's mean damage."),
  );
}
