// A structure's first view: the headline, the curves, and the tables of scenarios and zones.

import { deadline, isDue } from "../calendar.js";
import { h } from "../dom.js";
import { downloadButton, downloads } from "../components/downloads.js";
import { hint, panel, shortTable, table } from "../components/panels.js";
import { badge, life } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { NOTHING, duration, nameOf, number, percent, share } from "../wording.js";
import { decision, fromNew } from "./headline.js";
import { monteCarloPanel } from "./monte-carlo.js";
import { remediesOf } from "./remedies.js";
import { byUrgency, survivalPanels } from "./survival.js";

const CONFIDENCE = 0.9;

function scenarioTable(study, { scenarios }, asked) {
  const names = new Map(study.structure.scenarios.map((one) => [one.key, nameOf(one)]));
  const rows = scenarios.map(({ scenario, quantiles }) => ({ scenario, ...quantiles[0] }));
  const open = ({ scenario }) =>
    h("a", { href: study.tabLink("", { scenario }) }, names.get(scenario) ?? scenario);
  const factor = ({ overestimation_factor: times }) => (times ? `${number(times)}×` : NOTHING);
  const columns = [
    ["Scenario", open],
    ["Life from new", ({ structure }) => h("strong", {}, life(structure.status, structure.years))],
    ["Worst zone alone", (row) => duration(row.min_zone_years)],
    ["Overestimate", factor],
    ["At a risk of", (row) => percent(row.probability)],
    ["Governing zone", (row) => study.zoneName(row.governing_zone) ?? NOTHING, "text"],
  ];
  return panel(
    "Scenarios",
    downloads(study.api, "the scenarios", `${study.path}/lifetimes`, asked),
    table("Lifetimes by scenario", columns, rows, (row) => row.scenario === study.scenario),
  );
}

function zonesPanel(study, quantile, remaining) {
  const { api, results, asked } = study;
  const fromNew = new Map(quantile.zones.map((zone) => [zone.zone, zone]));
  const rows = remaining?.zones.map((zone) => ({ ...zone, years: zone.remaining_years }));
  const miner = (zone) =>
    zone.exhausted ? badge("danger", "Used up") : duration(zone.miner_remaining_years);
  const columns = [
    ["Zone", ({ zone }) => h("a", { href: study.zoneLink(zone) }, study.zoneName(zone))],
    remaining && ["Remaining life", (zone) => h("strong", {}, life(zone.status, zone.years))],
    ["Share of risk", (zone) => (zone.status === "ok" ? share(zone.risk_share) : NOTHING)],
    remaining && [
      "Inspect by",
      (zone) =>
        isDue(zone, remaining.as_of) ? badge("danger", "Due now") : deadline(zone.inspect_by),
    ],
    remaining && ["Damage to date", (zone) => number(zone.damage_to_date)],
    remaining && ["Miner's remaining", miner],
    ["Life from new", ({ zone }) => life(fromNew.get(zone).status, fromNew.get(zone).years)],
    ["Miner's life", ({ zone }) => duration(fromNew.get(zone).miner_years)],
  ];
  const outlet = h("div.outlet");
  const csv = (text, result, query) =>
    downloadButton(outlet, text, null, () =>
      api.send("GET", `${results}/${result}`, { ...asked, ...query, format: "csv" }),
    );
  const buttons = [
    remaining && csv("Remaining as CSV", "remaining-life", { as_of: remaining.as_of }),
    csv("From new as CSV", "lifetime", { confidence: CONFIDENCE }),
  ];
  return panel(
    "Each zone on its own",
    [h("div.downloads", {}, buttons), outlet],
    shortTable("Lives by zone", columns.filter(Boolean), byUrgency(rows ?? quantile.zones)),
    hint(
      "Miner's life ends when a detail's damage reaches 1.",
      remaining &&
        " A remaining life counts on the zone's not having failed, which is generous to an old one: plan by the shorter of it and Miner's.",
    ),
  );
}

export async function overviewView(study) {
  const { api, path, results, period, asked, query } = study;
  const [lifetime, lifetimes, remaining, survival, equivalent, inspections] = await Promise.all([
    api.get(`${results}/lifetime`, { ...asked, confidence: CONFIDENCE }),
    api.get(`${path}/lifetimes`, asked),
    study.remaining(),
    api.get(`${results}/survival`, period),
    api.get(`${results}/equivalent-damage`, period),
    api.all(`${path}/inspections`),
  ]);
  const answers = { lifetime, remaining, equivalent, inspections };
  const [quantile] = lifetime.quantiles;
  const curves = await survivalPanels(study, quantile, survival, remaining, inspections);
  // The fleet and the alerts link to one warning.
  const open = ({ code }, place) => place === 0 || code === query.warning;
  return [
    decision(study, answers),
    warningList([...lifetime.warnings, ...(remaining?.warnings ?? [])], {
      open,
      remedies: remediesOf(study),
    }),
    fromNew(study, answers),
    curves?.element,
    zonesPanel(study, quantile, remaining),
    lifetimes.scenarios.length > 1 && scenarioTable(study, lifetimes, asked),
    curves && survival.status === "ok" && monteCarloPanel(study, survival, curves),
    hint(`Data revision ${lifetime.revision}. A year is 365.25 days.`),
  ];
}
