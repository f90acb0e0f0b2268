// The traffic and the scatter that a life rests on, in words.

import { DAYS_PER_YEAR, distinct, duration, exact, percent, some } from "../wording.js";

const times = (factor) => `${exact(factor)}× the measured damage`;

/** Describes the future's traffic of a remaining-life answer. */
export function trafficOf({
  future_usage: usage,
  growth_per_year: growth,
  future_usage_from: from,
}) {
  const level = usage === 1 ? "as measured" : times(usage);
  const growing = growth ? `, growing ${percent(growth)} a year` : ", without growth";
  return level + growing + (from && (usage !== 1 || growth) ? `, from ${from}` : "");
}

/** Describes the traffic before monitoring, or gives null if it is as measured. */
export function pastTrafficOf({ zones, past_usage: general }) {
  const factors = distinct(zones.map((zone) => zone.past_usage ?? general));
  if (factors.length > 1) return "differs by zone";
  return factors[0] === 1 ? null : times(factors[0]);
}

/** Describes how much was measured, from an equivalent-damage answer, and how silence is read. */
export function measurementOf({ sensors }, { zones, parameters }) {
  const lengths = zones.map((zone) => zone.days_observed / DAYS_PER_YEAR);
  const [least, most] = [Math.min(...lengths), Math.max(...lengths)].map(duration);
  const triggered = sensors.some(
    ({ key, recording }) =>
      recording === "triggered" && parameters.some(({ sensor }) => sensor === key),
  );
  const silence = triggered ? ", with no load between triggered records" : "";
  return (least === most ? least : `${least} to ${most}, by zone`) + silence;
}

/** Describes the scatter of the zones' parameters. */
export function scatterOf(parameters) {
  const law = (zone) =>
    zone.scatter === "lognormal"
      ? `lognormal with a deviation of ${exact(zone.log10_sd)}`
      : `Weibull with a modulus of ${exact(zone.weibull_modulus)}`;
  return some(distinct(parameters.map(law)), 2);
}
