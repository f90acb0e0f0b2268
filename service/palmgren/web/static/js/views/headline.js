// The three figures that explain a structure: its lifetime, the usual figure, and what is left.

import { h } from "../dom.js";
import { badge, life, notice } from "../components/notices.js";
import { mayEdit } from "../session.js";
import { chance, duration, number, percent, some, span } from "../wording.js";

function card(tone, title, figure, ...lines) {
  const notes = lines.filter(Boolean).map((line) => h("p", {}, line));
  const head = [h("h2", {}, title), h("p.figure", {}, figure)];
  return h(`section.card.${tone}`, { "aria-label": title }, head, notes);
}

function interval({ confidence }, { years_low: low, years_high: high }) {
  if (low == null) return "The history gives no confidence interval.";
  const ends = high == null ? `${duration(low)} or more` : span(low, high);
  return `${percent(confidence)} interval: ${ends}, for the sampling of the load alone.`;
}

function lifetimeCard(lifetime, { probability, structure }) {
  return card(
    "whole",
    "Lifetime of the structure",
    life(structure.status, structure.years),
    `From new, to a ${percent(probability)} risk that any zone fails.`,
    h("span.muted", {}, interval(lifetime, structure)),
  );
}

function worstZoneCard(study, { zones, min_zone_years: years, overestimation_factor: factor }) {
  const worst = zones.find((zone) => zone.years === years);
  const verdict =
    factor > 1.05
      ? [
          h("strong", {}, `${number(factor)}× too long`),
          ": it ignores that the other zones can fail too.",
        ]
      : zones.length > 1
        ? "Much the same: this zone carries nearly all the risk."
        : "The same, since there is only one zone.";
  return card(
    "usual",
    "Usual figure: the worst zone alone",
    life("ok", years),
    factor != null && verdict,
    years != null && h("span.muted", {}, `Zone ${study.zoneName(worst.zone)}`),
  );
}

function remainingCard(study, remaining) {
  if (!remaining) {
    const next = h("a", { href: study.tabLink("inputs") }, "Set it under Inputs.");
    const why = [
      "It needs the day on which service began. ",
      mayEdit(study.me) ? next : "Ask an editor to set it.",
    ];
    return card("plain", "Remaining life", badge("caution", "Unknown: no service date"), why);
  }
  const { structure: left, zones, as_of: today } = remaining;
  const exhausted = zones.some((zone) => zone.exhausted);
  const miner = exhausted ? "used up" : duration(left.miner_remaining_years);
  const index = left.reliability_index == null ? "" : ` (β = ${number(left.reliability_index)})`;
  const risk = `Risk in the next year: ${chance(left.failure_probability_next_year)}${index}.`;
  return card(
    exhausted ? "danger" : "plain",
    "Remaining life",
    life(left.status, left.remaining_years),
    `From ${today}, given no failure so far.`,
    ["Worst zone, by Miner's rule: ", h("strong", {}, miner), "."],
    h("span.muted", {}, risk),
  );
}

/** Stands in for the figures when the structure's status is not `ok`. */
export function withoutLifetime(study, { structure, zones }) {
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

function usedUp(study, remaining) {
  const zones = remaining?.zones.filter((zone) => zone.exhausted) ?? [];
  if (!zones.length) return null;
  return notice(
    "danger",
    h("h2", {}, "By Miner's rule, the life is used up"),
    `The damage to date has reached 1 in ${some(zones.map((zone) => study.zoneName(zone.zone)))}. ` +
      "Any remaining life rests only on there having been no failure yet.",
  );
}

export function headline(study, lifetime, remaining) {
  const [quantile] = lifetime.quantiles;
  if (quantile.structure.status !== "ok") {
    return [usedUp(study, remaining), withoutLifetime(study, quantile)];
  }
  const cards = [
    lifetimeCard(lifetime, quantile),
    worstZoneCard(study, quantile),
    remainingCard(study, remaining),
  ];
  return [usedUp(study, remaining), h("div.cards", {}, cards)];
}
