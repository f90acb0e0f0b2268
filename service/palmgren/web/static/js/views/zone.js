// A zone's page: its spectrum on its S-N curve, its days, and its largest events.

import { change, changed, remember } from "../address.js";
import { covers, deadline, isDue } from "../calendar.js";
import { cumulativeChart, dailyChart, isPartial } from "../charts/days.js";
import { BLUE, INK, swatch } from "../charts/palette.js";
import { damageShareChart, spectrumChart } from "../charts/spectrum.js";
import { fill, h } from "../dom.js";
import { FIGURE, downloads } from "../components/downloads.js";
import { action, field, select } from "../components/forms.js";
import { facts, hint, panel, shortTable, table } from "../components/panels.js";
import { badge, failure, life, notice } from "../components/notices.js";
import { flagChips, kindOf, warningList } from "../components/warnings.js";
import { mayEdit } from "../session.js";
import { DAYS_PER_YEAR, NOTHING, counted, duration, exact, number, percent } from "../wording.js";
import { coveragePanel, missingDays, noDays, swatches, untilToday } from "./coverage.js";
import { showDay, storedDays } from "./day.js";
import { editors } from "./editors.js";
import { remediesOf } from "./remedies.js";

const MAX_FLAGGED = 100;
const DAY_KINDS = [
  ["missing", "missing"],
  ["excluded", "excluded"],
  ["flagged", "flagged"],
];

const mpa = (value) => (value == null ? NOTHING : `${number(value)} MPa`);

function summary(study, zone, { quantile, remaining, equivalent }) {
  const ofZone = (list) => list?.find((one) => one.zone === zone.key);
  const [fromNew, left, used] = [quantile.zones, remaining?.zones, equivalent.parameters].map(
    ofZone,
  );
  const options = study.structure.zones.map(({ key }) => [key, study.zoneName(key)]);
  const onchange = (event) => change({ zone: event.target.value });
  const edit = (text, kind, id) => action(text, () => editors(study)[kind]([zone.key]), { id });
  const factors = Object.entries({
    "safety factor": used.safety_factor,
    "partial factor": used.partial_factor,
    "stress factor": used.stress_factor,
    "thickness factor": used.thickness_factor,
    "like details": used.detail_count,
  }).filter(([, value]) => value !== 1);
  const sensor = study.structure.sensors.find(({ key }) => key === zone.sensor);
  return h(
    "section.panel",
    { "aria-label": "The zone" },
    h(
      "div.choices",
      {},
      field("Zone", select("zone", options, zone.key, { id: "zone", onchange })),
      mayEdit(study.me) &&
        h(
          "div.downloads",
          {},
          edit("Change the zone…", "zones", "edit-zone"),
          edit("Change its sensor…", "sensors", "edit-sensor"),
        ),
    ),
    facts([
      left && ["Remaining life", life(left.status, left.remaining_years)],
      left && [
        "Inspect by",
        isDue(left, remaining.as_of) ? badge("danger", "Due now") : deadline(left.inspect_by),
      ],
      left && ["Damage to date", number(left.damage_to_date)],
      ["Life from new", life(fromNew.status, fromNew.years)],
      ["Miner's life", duration(fromNew.miner_years)],
    ]),
    hint(
      `On its own, to a ${percent(quantile.probability)} risk. Curve ${used.curve}`,
      factors.map(([name, value]) => `, ${name} ${number(value)}`),
      `. Sensor ${sensor.key}: ${sensor.unit}, ${sensor.recording}.`,
    ),
  );
}

function spectrumPanel({ api, results, period }, spectrum) {
  if (!spectrum.cycles.length) return null;
  const { fatigue_limit_mpa: limit, sensitivity } = spectrum;
  const observed = duration(spectrum.days_observed / DAYS_PER_YEAR);
  const key = (stroke, text) => h("span.key", {}, swatch({ stroke, width: 3 }), ` ${text}`);
  return panel(
    "Spectrum",
    downloads(
      api,
      "the spectrum",
      `${results}/spectrum`,
      { ...period, zone: spectrum.zone },
      FIGURE,
    ),
    hint(
      "Ranges include the safety and stress factors. ",
      key(BLUE, "cycles at or above"),
      " ",
      key(INK, "S-N curve"),
    ),
    h(
      "div.beside",
      {},
      spectrumChart(spectrum),
      spectrum.status === "ok" && damageShareChart(spectrum),
    ),
    facts([
      [
        "Equivalent range",
        mpa(spectrum.equivalent_range_mpa),
        `${number(spectrum.equivalent_cycles)} cycles in ${observed}, slope ${spectrum.slope}`,
      ],
      ["Effective range", mpa(spectrum.effective_range_mpa), "AASHTO's, of all cycles"],
      limit != null && [
        "Cycles above the limit",
        number(spectrum.cycles_above_limit),
        `Constant-amplitude limit ${mpa(limit)}`,
      ],
      sensitivity != null && ["With 5% more stress", `${number(sensitivity)}× the damage`],
    ]),
  );
}

function daysPanel(study, zone, daily, stored, open) {
  const { api, results, period, structure } = study;
  const { days } = daily;
  const history = daily.zones.find((one) => one.zone === zone.key);
  const own = structure.sensors.find(({ key }) => key === zone.sensor);
  const periods = [...structure.excluded, ...own.excluded];
  const notes = days.map((day, index) => ({
    excluded: history.damage[index] === null && periods.some((one) => covers(one, day)),
    flags: stored.get(day)?.flags.map((code) => kindOf(code).title) ?? [],
  }));
  const excluded = notes.filter((note) => note.excluded).length;
  const partial = history.observed_fraction.filter(isPartial).length;
  const last = history.damage.findLastIndex((value) => value !== null);
  const silent = last >= 0 && days.length - 1 - last;
  const harmless = history.status === "no_damage";
  const toRecord = h("a", { href: changed({ to: days[last] }) }, "Show only the days until then.");
  return panel(
    "Daily damage",
    downloads(api, "the daily damage", `${results}/daily-damage`, period, FIGURE),
    hint(
      `Missing: ${exact(missingDays(history))} of ${counted(days.length, "day")}`,
      excluded > 0 && `, with ${exact(excluded)} excluded`,
      ". A missing day is unknown, not harmless: lifetimes take it to be like the others.",
      partial > 0 && ` Observed only in part: ${counted(partial, "day")}.`,
      silent > 0 && [` The last observed day is ${days[last]}. `, silent > last && toRecord],
    ),
    harmless &&
      notice(
        "caution",
        "No recorded cycle does damage on this S-N curve. Check the sensor's unit, and that the history holds the heaviest loads.",
      ),
    h("h3", {}, "Damage on each day"),
    hint("Click a day, or press Enter on it, to see its largest event.", swatches(DAY_KINDS)),
    dailyChart(days, history, notes, open),
    history.status === "ok" &&
      days.length - missingDays(history) > 1 && [
        h("h3", {}, "Measured damage so far, where 1 is Miner's whole life"),
        cumulativeChart(days, history, notes),
      ],
  );
}

function eventPanels(spectrum, stored, open) {
  const day = [
    "Day",
    (row) => h("button.link", { type: "button", onclick: () => open(row.day) }, row.day),
  ];
  const flags = ["Flags", (row) => flagChips(stored.get(row.day)?.flags ?? []), "text wide"];
  const flagged = [...stored.values()]
    .filter((one) => one.flags.length)
    .sort((one, other) => other.day.localeCompare(one.day));
  const largest = [day, ["Stress range", (row) => mpa(row.stress_range_mpa), "text"]];
  if (spectrum.largest.some((row) => stored.get(row.day)?.flags.length)) largest.push(flags);
  const counts = ["In results", (row) => (row.excluded ? "Excluded" : "Counted"), "text"];
  return h(
    "div.pair",
    {},
    spectrum.largest.length > 0 &&
      panel(
        "Largest events",
        null,
        table("The days with the largest ranges", largest, spectrum.largest),
      ),
    flagged.length > 0 &&
      panel(
        "Flagged days",
        null,
        flagged.length > MAX_FLAGGED &&
          hint(`The latest ${MAX_FLAGGED} of ${exact(flagged.length)}.`),
        shortTable(
          "The days that a check flagged",
          [day, counts, flags],
          flagged.slice(0, MAX_FLAGGED),
        ),
      ),
  );
}

export async function zoneView(study) {
  const { api, results, period, query, structure } = study;
  const [measured, equivalent, lifetime, remaining] = await Promise.all([
    api.get(`${results}/daily-damage`, period),
    api.get(`${results}/equivalent-damage`, period),
    api.get(`${results}/lifetime`, study.asked),
    study.remaining(),
  ]);
  const [quantile] = lifetime.quantiles;
  const named = (key) => structure.zones.find((one) => one.key === key);
  const governing = remaining?.structure.governing_zone ?? quantile.governing_zone;
  const zone = named(query.zone) ?? named(governing) ?? structure.zones[0];
  // An edit may make another zone govern, and the page must stay on this one.
  remember({ zone: zone.key });
  const head = summary(study, zone, { quantile, remaining, equivalent });
  if (!measured.days.length) return [head, noDays(study)];

  const [spectrum, stored] = await Promise.all([
    api.get(`${results}/spectrum`, { ...period, zone: zone.key }),
    storedDays(study, zone),
  ]);
  const daily = untilToday(study, measured);
  const { damage } = daily.zones.find((one) => one.zone === zone.key);
  const trouble = h("div.outlet");
  const open = (day) =>
    showDay(study, zone, day, stored.get(day), damage[daily.days.indexOf(day)]).catch((error) => {
      fill(trouble, failure(error));
      trouble.scrollIntoView({ block: "nearest" });
    });

  // A link may name a day to open, or a flag for the latest day that has it. Else it is the largest.
  if (query.open) {
    const flagged = [...stored.values()].findLast(
      (one) => one.flags.includes(query.open) && !one.excluded,
    );
    const day = stored.has(query.open) ? query.open : (flagged ?? spectrum.largest[0])?.day;
    remember({ open: "" });
    if (day) open(day);
  }
  const warnings = [measured, remaining, spectrum]
    .flatMap((answer) => answer?.warnings ?? [])
    .filter((warning) => [null, zone.key].includes(warning.zone));
  return [
    head,
    warningList(warnings, { remedies: remediesOf(study) }),
    spectrum.status === "no_data" && noDays(study),
    spectrumPanel(study, spectrum),
    daysPanel(study, zone, daily, stored, open),
    trouble,
    eventPanels(spectrum, stored, open),
    coveragePanel(study, daily, equivalent, zone.key),
  ];
}
