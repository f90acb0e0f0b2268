// The survival chart, and the shares of risk that serve as its legend.

import { remember } from "../address.js";
import { yearsBetween } from "../calendar.js";
import { OTHER_LINE, STRUCTURE_LINE, ZONE_LINES, swatch } from "../charts/palette.js";
import { survivalChart } from "../charts/survival.js";
import { fill, h } from "../dom.js";
import { FIGURE, downloads } from "../components/downloads.js";
import { hint, panel } from "../components/panels.js";
import { life } from "../components/notices.js";
import { NOTHING, counted, duration, share, some } from "../wording.js";

const LONGEST_YEARS = 1e12;
const POINTS = 120;
const MAX_LISTED = 8;
const STATUS_ORDER = ["no_data", "ok", "no_damage"];

/** Sorts zones by life, the shortest first. Unknown lives lead, as in the fleet. */
export const byUrgency = (zones) =>
  zones.toSorted(
    (one, other) =>
      STATUS_ORDER.indexOf(one.status) - STATUS_ORDER.indexOf(other.status) ||
      (one.years ?? Number.MAX_VALUE) - (other.years ?? Number.MAX_VALUE),
  );

export function logGrid(first, last, points) {
  const at = (index) => Number((first * (last / first) ** (index / (points - 1))).toPrecision(6));
  return Array.from({ length: points }, (_, index) => at(index));
}

/** Spaces years from well before the quantile to the zones' fall, short of squeezing the rest. */
function logarithmicYears(quantile, zones, horizon, events) {
  const life = quantile.structure.years ?? zones[0].years;
  const wanted = Math.min(zones.at(-1).years * 30, life * 300);
  const ages = events.map(({ years }) => years);
  const last = Math.min(
    Math.max(wanted, horizon * 1.5, ...ages.map((age) => age * 2)),
    LONGEST_YEARS,
  );
  const fall = Math.min(life, last / 10) / 10;
  return { fall, years: logGrid(Math.min(fall, ...ages.map((age) => age / 2)), last, POINTS) };
}

/** Places today and the inspections by the age of the oldest zone. */
function eventsOf({ query }, remaining, inspections) {
  if (!remaining) return [];
  const [since] = remaining.zones.map((zone) => zone.in_service_since).sort();
  return [{ found: "today", day: remaining.as_of, text: query.as_of ?? "Today" }, ...inspections]
    .map(({ found, day, text }) => ({ kind: found, day, text, years: yearsBetween(since, day) }))
    .filter(({ years }) => years > 0);
}

function eventKey(events, lastYear) {
  const now = events.find(({ kind }) => kind === "today");
  if (!now) return null;
  const marks = Object.entries({ nothing: "Inspected", crack: "Crack found" }).map(
    ([kind, text]) => {
      const days = events.filter((event) => event.kind === kind).map(({ day }) => day);
      return (
        days.length > 0 && [h(`span.mark.${kind}`), ` ${text}: ${some(days.sort().reverse())}. `]
      );
    },
  );
  return hint(
    `On ${now.day} it is ${duration(now.years)} old${now.years > lastYear ? ", past the end of this chart" : ""}. `,
    marks,
    "The curves are from new under the measured traffic, and take no credit for inspections.",
  );
}

function shareRow(line, name, figure, riskShare) {
  return h(
    "li",
    {},
    line ? swatch(line) : h("span"),
    h("span.name", { title: name }, name),
    h("span.amount", {}, figure),
    riskShare != null && h("span.bar", {}, h("span", { style: { width: `${riskShare * 100}%` } })),
  );
}

function sharesPanel(study, quantile, lines) {
  const zones = byUrgency(quantile.zones);
  const known = quantile.structure.status === "ok";
  const listed = zones.slice(0, zones.length > MAX_LISTED ? MAX_LISTED - 1 : MAX_LISTED);
  const rows = listed.map(({ zone, status, years, risk_share: riskShare }) => {
    const shared = known && status === "ok";
    const figure = shared ? share(riskShare) : life(status, years);
    return shareRow(lines.get(zone), study.zoneName(zone), figure, shared ? riskShare : null);
  });
  const rest = zones.slice(listed.length);
  if (rest.length) {
    const riskShare = known ? rest.reduce((sum, zone) => sum + zone.risk_share, 0) : null;
    const figure = known ? share(riskShare) : NOTHING;
    rows.push(shareRow(OTHER_LINE, counted(rest.length, "other zone"), figure, riskShare));
  }
  return panel(
    known ? "Where the risk is, from new" : "Each zone's own lifetime",
    null,
    h("ul.shares", {}, known && shareRow(STRUCTURE_LINE, "Whole structure", "100%"), rows),
  );
}

/**
 * Builds the survival chart and the shares of risk, or gives null without a curve to draw.
 * Zones without damage get no curve: a line at 100% would look safe.
 */
export async function survivalPanels(study, quantile, linear, remaining, inspections) {
  const { api, results, period, query } = study;
  const zones = byUrgency(quantile.zones).filter((zone) => zone.years > 0);
  if (!zones.length) return null;
  const events = eventsOf(study, remaining, inspections);
  const { fall, years } = logarithmicYears(quantile, zones, linear.years.at(-1), events);
  const answers = { linear, log: await api.get(`${results}/survival`, { ...period, years }) };
  const lines = new Map(zones.map(({ zone }, index) => [zone, ZONE_LINES[index] ?? OTHER_LINE]));
  const box = h("div");
  let scale = query.axis === "linear" ? "linear" : "log";
  let simulated = null;

  const buttons = Object.entries({ log: "Log", linear: "Linear" }).map(([value, text]) => {
    const onclick = () => {
      scale = value;
      remember({ axis: value });
      draw();
    };
    return h("button.quiet", { type: "button", value, onclick }, text);
  });

  function draw() {
    const answer = answers[scale];
    const survivals = new Map(answer.zones.map((zone) => [zone.zone, zone.survival]));
    const curves = [
      { name: "structure", line: STRUCTURE_LINE, survival: answer.structure },
      ...[...lines].map(([zone, line]) => ({
        name: study.zoneName(zone),
        line,
        survival: survivals.get(zone),
      })),
    ].filter((curve) => curve.survival);
    for (const button of buttons) button.ariaPressed = String(button.value === scale);
    fill(
      box,
      survivalChart({
        years: answer.years,
        curves,
        quantile,
        logarithmic: scale === "log",
        simulated,
        events,
      }),
      eventKey(events, answer.years.at(-1)),
      quantile.structure.years > answer.years.at(-1) &&
        hint("The lifetime lies beyond the end of this chart."),
      simulated && hint(h("span.point"), " Monte Carlo, for the whole structure"),
    );
  }
  draw();

  // A figure would mark each of the years, and chooses its own axis.
  const asShown = (format) => ({
    ...study.asked,
    years: format === "csv" && scale === "log" ? years : null,
  });
  const tools = [
    h("div.switch", { role: "group", "aria-label": "Time axis" }, buttons),
    downloads(api, "the survival curves", `${results}/survival`, asShown, FIGURE),
  ];
  const chart = panel(linear.structure ? "Survival" : "Survival of single zones", tools, box);
  const alone = quantile.zones.length === 1;
  return {
    element: alone ? chart : h("div.beside", {}, chart, sharesPanel(study, quantile, lines)),
    firstYear: fall,
    showPoints(result) {
      simulated = result;
      draw();
    },
  };
}
