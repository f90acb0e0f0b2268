// A structure's first view: the headline, the curves, and the tables of scenarios and zones.

import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { hint, panel, table } from "../components/panels.js";
import { badge, life } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { NOTHING, duration, nameOf, number, percent, share } from "../wording.js";
import { headline } from "./headline.js";
import { monteCarloPanel } from "./monte-carlo.js";
import { byUrgency, survivalPanels } from "./survival.js";

const CONFIDENCE = 0.9;

const hasServiceDates = ({ in_service_since: since, zones }) =>
  Boolean(since) || zones.every((zone) => zone.in_service_since);

function scenarioTable(study, { scenarios }, asked) {
  const names = new Map(study.structure.scenarios.map((one) => [one.key, nameOf(one)]));
  const rows = scenarios.map(({ scenario, quantiles }) => ({ scenario, ...quantiles[0] }));
  const open = ({ scenario }) =>
    h("a", { href: study.tabLink("", { scenario }) }, names.get(scenario) ?? scenario);
  const factor = ({ overestimation_factor: times }) => (times ? `${number(times)}×` : NOTHING);
  const columns = [
    ["Scenario", open],
    ["Structure", ({ structure }) => h("strong", {}, life(structure.status, structure.years))],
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

function zoneTable(study, quantile, remaining, asked) {
  const lefts = new Map(remaining?.zones.map((zone) => [zone.zone, zone]));
  const left = (zone) => lefts.get(zone.zone) ?? {};
  const open = ({ zone }) =>
    h("a", { href: study.tabLink("damage", { zone }) }, study.zoneName(zone));
  const miner = (zone) =>
    left(zone).exhausted ? badge("danger", "Used up") : duration(left(zone).miner_remaining_years);
  const columns = [
    ["Zone", open],
    ["Lifetime", (zone) => life(zone.status, zone.years)],
    ["Share of risk", (zone) => (zone.status === "ok" ? share(zone.risk_share) : NOTHING)],
    ["Miner's life", (zone) => duration(zone.miner_years)],
  ];
  if (remaining) {
    columns.push(
      ["Damage to date", (zone) => number(left(zone).damage_to_date)],
      ["Remaining life", (zone) => duration(left(zone).remaining_years)],
      ["Miner's remaining", miner],
    );
  }
  return panel(
    "Zones",
    downloads(study.api, "the zones' lifetimes", `${study.results}/lifetime`, {
      ...asked,
      confidence: CONFIDENCE,
    }),
    table("Lifetimes by zone", columns, byUrgency(quantile.zones)),
    hint(
      "Miner's life ends when a detail's damage reaches 1.",
      remaining &&
        " Remaining life counts on the zone's " +
          "not having failed, which is generous to an old one: plan by the shorter of the two.",
    ),
  );
}

export async function overviewView(study) {
  const { api, path, results, period, query } = study;
  const asked = { ...period, probability: query.probability };
  const [lifetime, lifetimes, remaining, survival] = await Promise.all([
    api.get(`${results}/lifetime`, { ...asked, confidence: CONFIDENCE }),
    api.get(`${path}/lifetimes`, asked),
    hasServiceDates(study.structure) ? api.get(`${results}/remaining-life`, asked) : null,
    api.get(`${results}/survival`, period),
  ]);
  const [quantile] = lifetime.quantiles;
  const curves = await survivalPanels(study, quantile, survival);
  return [
    headline(study, lifetime, remaining),
    warningList([...lifetime.warnings, ...(remaining?.warnings ?? [])]),
    curves?.element,
    curves && survival.status === "ok" && monteCarloPanel(study, survival, curves),
    scenarioTable(study, lifetimes, asked),
    zoneTable(study, quantile, remaining, asked),
    hint(`Data revision ${lifetime.revision}. A year is 365.25 days.`),
  ];
}
