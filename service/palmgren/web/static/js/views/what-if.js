// The chosen scenario beside a variant of it that is not stored.

import { change } from "../address.js";
import { deadline, isDue } from "../calendar.js";
import { h } from "../dom.js";
import { downloadButton } from "../components/downloads.js";
import { form } from "../components/forms.js";
import { card, hint, panel, shortTable } from "../components/panels.js";
import { failure, life, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { fieldset, shown } from "../editor/fieldset.js";
import { choice, numeric, several } from "../editor/kinds.js";
import {
  TRAFFIC_FIELDS,
  asOverrides,
  keyField,
  nameField,
  optionsOf,
  strengthFields,
} from "../resources/common.js";
import { mayEdit } from "../session.js";
import { NOTHING, distinct, duration, number, percent, share, some } from "../wording.js";
import { until } from "./headline.js";
import { byUrgency } from "./survival.js";

/** Reads the values of `fields` that the address holds. */
function valuesIn(query, fields) {
  const value = ({ name, kind }) => (kind === choice ? query[name] : numeric(query[name]));
  return Object.fromEntries(
    fields.filter(({ name }) => query[name]).map((field) => [field.name, value(field)]),
  );
}

/** Applies changes to a scenario. Those of strength displace the own values of the `chosen` zones. */
function variant({ key: _key, name: _name, zones, ...general }, { strength, traffic, chosen }) {
  if (chosen) {
    const own = chosen.map((zone) => [zone, { ...zones[zone], ...strength }]);
    return { ...general, ...traffic, zones: { ...zones, ...Object.fromEntries(own) } };
  }
  const displaced = Object.fromEntries(Object.keys(strength).map((name) => [name, null]));
  const own = Object.entries(zones).map(([zone, overrides]) => [
    zone,
    { ...overrides, ...displaced },
  ]);
  return { ...general, ...strength, ...traffic, zones: Object.fromEntries(own) };
}

function controls({ structure }, fields, given, inForce) {
  const withNow = (field) => {
    const now = some(distinct(inForce.map((values) => shown(field, values[field.name]))), 2);
    // With an id, a control keeps the focus when the comparison is drawn.
    const attributes = { ...field.attributes, id: field.name };
    return {
      ...field,
      attributes,
      help: `Now ${now}.${TRAFFIC_FIELDS.some(({ name }) => name === field.name) ? ` ${field.help}` : ""}`,
    };
  };
  const zones = {
    name: "zones",
    label: "Curve, factors and scatter change in",
    kind: several,
    options: optionsOf(structure.zones),
    empty: "All zones",
  };
  const all = fieldset(
    [...fields.map(withNow), ...(structure.zones.length > 1 ? [zones] : [])],
    [given],
  );
  const unchanged = Object.fromEntries([...fields, zones].map(({ name }) => [name, ""]));
  const submit = () => {
    const values = all.values();
    change({ ...unchanged, ...values, zones: values.zones?.join() });
  };
  const element = form("Compare", submit, all.element);
  const [compare] = element.querySelectorAll("button.primary");
  compare.id = "compare";
  compare.after(
    h("button", { type: "button", id: "reset", onclick: () => change(unchanged) }, "Reset"),
  );
  return element;
}

function inWords(after, before) {
  if (!after || !before) return null;
  const times = number(Math.max(after / before, before / after));
  return h(
    "strong",
    {},
    times === "1" ? "No change." : `${times}× ${after < before ? "shorter" : "longer"}.`,
  );
}

const UNKNOWN = "No life can be given. That does not show that the structure is safe.";

/** Builds one side's cards. A side is {quantile, remaining}, and `other` is the one to compare with. */
function cards(title, { quantile, remaining }, other) {
  const { probability, structure, min_zone_years: worst } = quantile;
  const toneOf = (years, lead) => (years == null ? "caution" : other && lead ? "whole" : "plain");
  const left = remaining?.structure;
  const due =
    left?.inspect_by &&
    (isDue(left, remaining.as_of)
      ? "An inspection is due now."
      : `Inspect by ${deadline(left.inspect_by)}.`);
  return [
    left &&
      card(
        toneOf(left.remaining_years, true),
        `Remaining life ${title}`,
        life(left.status, left.remaining_years),
        inWords(left.remaining_years, other?.remaining.structure.remaining_years),
        left.remaining_years == null
          ? UNKNOWN
          : [until(left), `, to ${percent(probability)} risk. `, due],
      ),
    card(
      toneOf(structure.years, !left),
      `Lifetime ${title}`,
      life(structure.status, structure.years),
      inWords(structure.years, other?.quantile.structure.years),
      structure.years == null
        ? UNKNOWN
        : `From new, to ${percent(probability)} risk. The worst zone alone: ${duration(worst)}.`,
    ),
  ];
}

function saving({ api, path, tabLink }, scenario) {
  const fields = fieldset([
    { ...keyField, label: "Scenario key", help: null },
    { ...nameField, label: "Scenario name" },
  ]);
  const save = async () => {
    const { key } = await api.post(`${path}/scenarios`, { ...scenario, ...fields.values() });
    location.hash = tabLink("", { scenario: key });
  };
  return panel(
    "Keep it",
    null,
    hint("A scenario has every view, and a report."),
    form("Save as a scenario", save, fields.element),
  );
}

async function asItIs(study, probability) {
  const [{ quantiles, warnings }, remaining] = await Promise.all([
    study.api.get(`${study.results}/lifetime`, { ...study.period, probability }),
    study.remaining({ probability }),
  ]);
  return {
    quantile: quantiles[0],
    remaining,
    warnings: [...warnings, ...(remaining?.warnings ?? [])],
  };
}

async function asChanged({ api, path, period, query }, scenario, probability) {
  const { quantiles, warnings, remaining } = await api.post(`${path}/what-if`, scenario, {
    ...period,
    probability,
    as_of: query.as_of,
  });
  return {
    quantile: quantiles[0],
    remaining,
    warnings: [...warnings, ...(remaining?.warnings ?? [])],
  };
}

/** Says that two sides' curves stand for different risks, and what each gives at its own. */
function differentRisks(before, after) {
  const [former, latter] = [before, after].map(({ quantile }) => quantile.probability);
  const { quantile, remaining } = former > latter ? before : after;
  const figure = remaining
    ? `the remaining life is ${duration(remaining.structure.remaining_years)}`
    : `the lifetime is ${duration(quantile.structure.years)}`;
  return notice(
    "caution",
    h("strong", {}, "The two sides stand for different risks. "),
    `The curves as they are stand for ${percent(former)}, and with the changes for ${percent(latter)}. ` +
      `To compare like with like, both are given at ${percent(Math.min(former, latter))}. ` +
      `${former > latter ? "As it is" : "With the changes"}, and at its own ${percent(quantile.probability)}, ${figure}.`,
  );
}

function zonePanel(study, scenario, before, after) {
  const { api, path, period } = study;
  const of = (answer, zone) => answer.zones.find((one) => one.zone === zone);
  const fromNew =
    (side) =>
    ({ zone }) =>
      life(of(side.quantile, zone).status, of(side.quantile, zone).years);
  const left =
    (side) =>
    ({ zone }) =>
      life(of(side.remaining, zone).status, of(side.remaining, zone).remaining_years);
  const bold = (cell) => (row) => h("strong", {}, cell(row));
  const columns = [
    ["Zone", ({ zone }) => study.zoneName(zone)],
    after.remaining && ["Remaining, as it is", left(before)],
    after.remaining && ["Remaining, what if", bold(left(after))],
    ["From new, as it is", fromNew(before)],
    ["From new, what if", bold(fromNew(after))],
    ["Share of risk from new", (zone) => (zone.status === "ok" ? share(zone.risk_share) : NOTHING)],
  ];
  const outlet = h("div.outlet");
  const asked = {
    ...period,
    probability: after.quantile.probability,
    as_of: after.remaining?.as_of,
    format: "csv",
  };
  const csv = () => api.send("POST", `${path}/what-if`, asked, scenario);
  const button = downloadButton(outlet, "CSV", "Download the what-if as CSV", csv);
  return panel(
    "Zones",
    [h("div.downloads", {}, button), outlet],
    shortTable("Lives by zone", columns.filter(Boolean), byUrgency(after.quantile.zones)),
  );
}

async function comparison(study, scenario, own) {
  const changed = await asChanged(study, scenario, study.query.probability);
  const [former, latter] = [own, changed].map(({ quantile }) => quantile.probability);
  // Another curve may stand for another risk. Both lives are then given at the smaller.
  const before = latter < former ? await asItIs(study, latter) : own;
  const after = former < latter ? await asChanged(study, scenario, former) : changed;
  const [leftBefore, newBefore] = cards("as it is", before);
  const [leftAfter, newAfter] = cards("with the changes", after, before);
  return [
    former !== latter && differentRisks(own, changed),
    after.remaining && h("div.cards", {}, leftBefore, leftAfter),
    h(after.remaining ? "div.cards.minor" : "div.cards", {}, newBefore, newAfter),
    warningList(after.warnings),
    zonePanel(study, scenario, before, after),
    mayEdit(study.me) && saving(study, scenario),
  ];
}

export async function whatIfView(study) {
  const { api, results, period, query, structure } = study;
  const [curves, { parameters }, own] = await Promise.all([
    api.all("curves"),
    api.get(`${results}/equivalent-damage`, period),
    asItIs(study, query.probability),
  ]);
  const strengthOverrides = asOverrides(strengthFields(curves), "Unchanged");
  // Traffic changes only the remaining life.
  const trafficOverrides = own.remaining ? asOverrides(TRAFFIC_FIELDS, "Unchanged") : [];
  const changes = {
    strength: valuesIn(query, strengthOverrides),
    traffic: valuesIn(query, trafficOverrides),
    chosen: query.zones?.split(",") ?? null,
  };
  const values = { ...changes.strength, ...changes.traffic };
  const inForce = parameters.map((zone) => ({ ...own.remaining, ...zone }));
  const scenario = variant(
    structure.scenarios.find(({ key }) => key === study.scenario),
    changes,
  );
  return [
    panel(
      "What if",
      null,
      hint(
        "Changes act on top of the chosen scenario. Nothing is stored.",
        !own.remaining && " With a service date, you can change the traffic too.",
      ),
      controls(
        study,
        [...strengthOverrides, ...trafficOverrides],
        { ...values, zones: changes.chosen },
        inForce,
      ),
    ),
    Object.keys(values).length
      ? await comparison(study, scenario, own).catch((error) => failure(error))
      : [h("div.cards", {}, cards("as it is", own)), warningList(own.warnings)],
  ];
}
