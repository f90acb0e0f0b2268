// What leads a structure's page: the decision, what it assumes, and then the life from new.

import { deadline, isDue } from "../calendar.js";
import { h } from "../dom.js";
import { action } from "../components/forms.js";
import { badge, life, notice } from "../components/notices.js";
import { card } from "../components/panels.js";
import { TRAFFIC } from "../resources/structure.js";
import { mayEdit } from "../session.js";
import { chance, duration, number, percent, some, span } from "../wording.js";
import { measurementOf, pastTrafficOf, scatterOf, trafficOf } from "./assumptions.js";
import { editors } from "./editors.js";

const strong = (text) => h("strong", {}, text);
const muted = (...children) => h("span.muted", {}, children);
const differs = (one, other) => one != null && other != null && duration(one) !== duration(other);

/** Builds the buttons of a card, for those who may edit. Each is [id, text, function]. */
const buttons = (study, ...all) =>
  mayEdit(study.me) &&
  h(
    "span.remedies",
    {},
    all.map(([id, text, run]) => action(text, run, { id })),
  );

/** Says when a remaining life ends. One under a year is given in years too. */
export function until({ remaining_years: years, remaining_until: day }) {
  if (years == null) return null;
  const inYears = years > 0 && years < 1 ? ` (${number(years)} years)` : "";
  return day ? ["Until ", strong(day), inYears] : "Until after the year 9999";
}

function withoutServiceDate(study) {
  const set = () => editors(study).structure([], ["in_service_since"]);
  return card(
    "caution",
    "Remaining life",
    badge("caution", "Unknown: no service date"),
    "It needs the day on which service began, and so does the next inspection. ",
    buttons(study, ["set-date", "Set the service date…", set]) || "Ask an editor to set it.",
  );
}

function remainingCard(study, { structure: left, zones, probability, as_of: asOf, warnings }) {
  if (warnings.some(({ code }) => code === "cracked")) {
    return card(
      "danger",
      "Remaining life",
      life(left.status, left.remaining_years),
      "A crack is open.",
    );
  }
  const exhausted = zones.some((zone) => zone.exhausted);
  const { governing_zone: governing, failure_probability_next_year: next } = left;
  const index =
    left.reliability_index == null ? "" : ` (β\u00a0=\u00a0${number(left.reliability_index)})`;
  return card(
    exhausted ? "danger" : "whole",
    "Remaining life",
    life(left.status, left.remaining_years),
    left.remaining_years != null && [
      until(left),
      `, at a ${percent(probability)} risk that any zone fails.`,
    ],
    exhausted && strong("By Miner's rule, the life is used up."),
    muted(
      `From ${asOf}, given no failure so far.`,
      !exhausted && ` Worst zone, by Miner's rule: ${duration(left.miner_remaining_years)}.`,
    ),
    next != null && muted(`Risk in the next year: ${chance(next)}${index}.`),
    governing &&
      muted(
        "Governed by ",
        h("a", { href: study.zoneLink(governing) }, study.zoneName(governing)),
        ".",
      ),
  );
}

function inspectionCard(study, { structure: left, probability, as_of: asOf }, inspections) {
  const due = isDue(left, asOf);
  const last = inspections
    .map(({ day }) => day)
    .filter((day) => day <= asOf)
    .sort()
    .at(-1);
  const since = left.risk_since_inspection;
  const unstated = badge("caution", left.status === "ok" ? "Too far off to state" : "Unknown");
  return card(
    due ? "danger" : "plain",
    "Next inspection",
    due ? "Due now" : left.inspect_by ? `By ${deadline(left.inspect_by)}` : unstated,
    since != null &&
      `It is due when the risk since the last clean one, or since new, reaches ${percent(probability)}. So far it is ${chance(since)}.`,
    muted(
      !due && "Routine inspections still apply. ",
      last ? `Last inspected on ${last}. ` : "No inspection is recorded. ",
    ),
    buttons(study, ["inspect", "Record an inspection…", () => editors(study).inspection([])]),
  );
}

function assumptionsCard(study, remaining, equivalent) {
  const {
    remaining_years: years,
    lognormal_remaining_years: lognormal,
    uninspected_remaining_years: uninspected,
  } = remaining.structure;
  const past = pastTrafficOf(study.structure);
  const open = editors(study);
  return card(
    "plain",
    "What both assume",
    null,
    [strong("Traffic: "), trafficOf(remaining), ".", past && ` Before monitoring: ${past}.`],
    [strong("Measured for: "), measurementOf(study.structure, equivalent), "."],
    [strong("Scatter: "), scatterOf(equivalent.parameters), "."],
    differs(years, lognormal) &&
      muted(`The standards' lognormal scatter leaves ${duration(lognormal)}.`),
    differs(years, uninspected) &&
      muted(`Without the inspections, the life is ${duration(uninspected)}.`),
    buttons(
      study,
      ["traffic", "Traffic…", () => open.structure([], TRAFFIC)],
      ["scatter", "Scatter…", () => open.zones([], ["scatter", "weibull_modulus", "log10_sd"])],
    ),
  );
}

function interval({ confidence }, { years_low: low, years_high: high }) {
  if (low == null) return "The history gives no confidence interval.";
  const ends = high == null ? `${duration(low)} or more` : span(low, high);
  return `${percent(confidence)} interval: ${ends}, for the sampling of the load alone.`;
}

function worstZoneCard(study, quantile, parameters) {
  const { zones, min_zone_years: years, overestimation_factor: factor } = quantile;
  const worst = zones.find((zone) => zone.years === years);
  const details = parameters.find(({ zone }) => zone === worst?.zone)?.detail_count ?? 1;
  // The usual check gives Miner's life. Like details, or another risk, make this figure differ.
  const usual = years != null && !differs(years, worst.miner_years) && details === 1;
  const verdict =
    factor > 1.05
      ? [strong(`${number(factor)}× too long`), ": it ignores that the other zones can fail too."]
      : zones.length > 1
        ? "Much the same: this zone carries nearly all the risk."
        : "The same, since there is only one zone.";
  return card(
    "usual",
    usual ? "Usual figure: the worst zone alone" : "The worst zone alone",
    life("ok", years),
    factor != null && verdict,
    years != null &&
      muted(
        `Zone ${study.zoneName(worst.zone)}`,
        details > 1 && `, with its ${details} like details`,
        usual ? "." : `. Miner's life of one detail: ${duration(worst.miner_years)}.`,
      ),
  );
}

/** Stands in for the figures when the structure's status is not `ok`. */
function withoutLifetime(study, { structure, zones }) {
  if (structure.status === "no_damage") {
    return notice(
      "caution",
      h("h2", {}, "No lifetime can be given: no damage was measured"),
      "No recorded cycle does damage on this S-N curve. That does not show that the structure is " +
        "safe: check the sensors' units, and that the history holds the heaviest loads. ",
      h("a", { href: study.tabLink("what-if") }, "Try another curve or safety factor."),
    );
  }
  const silent = zones.filter((zone) => zone.status === "no_data");
  const names = some(silent.map((zone) => study.zoneName(zone.zone)));
  const within = study.period.from || study.period.to ? " within the chosen days" : "";
  return notice(
    "danger",
    h("h2", {}, "Lifetime unknown: data is missing"),
    `No day is observed${within} for ${names}. A zone without data may be the weakest. `,
    mayEdit(study.me)
      ? h("a", { href: study.tabLink("upload") }, "Upload data.")
      : "Ask an editor to upload data.",
  );
}

/** Builds the remaining life, the next inspection and their assumptions, or says why it cannot. */
export function decision(study, { lifetime, remaining, equivalent, inspections }) {
  const [quantile] = lifetime.quantiles;
  if (quantile.structure.status !== "ok") return withoutLifetime(study, quantile);
  const cards = remaining
    ? [
        remainingCard(study, remaining),
        inspectionCard(study, remaining, inspections),
        assumptionsCard(study, remaining, equivalent),
      ]
    : withoutServiceDate(study);
  return h("div.cards", {}, cards);
}

/** Builds the structure's life from new, beside the worst zone's. */
export function fromNew(study, { lifetime, equivalent }) {
  const [quantile] = lifetime.quantiles;
  const { probability, structure } = quantile;
  if (structure.status !== "ok") return null;
  const whole = card(
    "plain",
    "Lifetime of the structure",
    life(structure.status, structure.years),
    `From new, to a ${percent(probability)} risk that any zone fails.`,
    muted(interval(lifetime, structure)),
  );
  return h("div.cards.minor", {}, whole, worstZoneCard(study, quantile, equivalent.parameters));
}
