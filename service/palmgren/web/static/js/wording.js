// Numbers and times, as the figures and the report print them.

export const NOTHING = "–";
export const DAYS_PER_YEAR = 365.25;

// The least number of years for which a unit is used, its name, and its length in years.
const UNITS = [
  [1, "year", 1],
  [2 / DAYS_PER_YEAR, "day", 1 / DAYS_PER_YEAR],
  [2 / DAYS_PER_YEAR / 24, "hour", 1 / DAYS_PER_YEAR / 24],
  [0, "minute", 1 / DAYS_PER_YEAR / 1440],
];

export const exact = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 10 });

/** Formats a number to three significant digits: 0.0123, 45,700 or 1.2e-7. */
export function number(value) {
  if (value == null) return NOTHING;
  const rounded = Number(value.toPrecision(3));
  const plain = !rounded || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7);
  return plain ? exact(rounded) : rounded.toExponential().replace("+", "");
}

/** Formats a share as a percentage, and never rounds up to 100%. */
export function percent(share) {
  if (share == null) return NOTHING;
  return share >= 0.9995 && share < 1 - 1e-12 ? ">99.9%" : `${number(100 * share)}%`;
}

export const chance = (risk) =>
  risk > 0 && risk < 0.001 ? `1 in ${number(1 / risk)}` : percent(risk);

export const share = (value) => (value > 0 && value < 0.001 ? "<0.1%" : percent(value));

export function timeUnit(years) {
  const [, name, length] = UNITS.find(([least]) => years >= least);
  return { name, length };
}

export function duration(years) {
  if (years == null) return NOTHING;
  const { name, length } = timeUnit(years || 1);
  const amount = number(years / length);
  return `${amount} ${name}${amount === "1" ? "" : "s"}`;
}

export function span(low, high) {
  const { name, length } = timeUnit(high);
  return `${number(low / length)} to ${number(high / length)} ${name}s`;
}

export const counted = (count, noun) => `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;

export const some = (names, most = 3) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

export const distinct = (values) => [...new Set(values)];

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const nameOf = (thing) => thing.name?.trim() || thing.key;
