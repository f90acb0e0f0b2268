// Days as ISO dates, and instants on a structure's clock.

import { DAYS_PER_YEAR, NOTHING } from "./wording.js";

const DAY_MS = 86_400_000;

/** Counts the days since 1970. */
export const dayNumber = (day) => Date.parse(day) / DAY_MS;

export const dayAt = (number) => new Date(number * DAY_MS).toISOString().slice(0, 10);

export const addDays = (day, count) => dayAt(dayNumber(day) + count);

export const yearsBetween = (first, last) => (dayNumber(last) - dayNumber(first)) / DAYS_PER_YEAR;

/** Writes an instant as 2024-03-01 10:00:00, in a time zone or else in the browser's. */
export function localTime(instant, timeZone = undefined) {
  // Sweden writes dates and times as ISO 8601 does.
  return new Date(instant).toLocaleString("sv-SE", { timeZone });
}

export const today = (timeZone) => localTime(Date.now(), timeZone).slice(0, 10);

export const covers = (period, day) => period.from <= day && day <= period.to;

/** Writes a day that is to come. One over a century off is given as its year, for want of precision. */
export function deadline(day) {
  if (!day) return NOTHING;
  return yearsBetween(today(), day) > 100 ? day.slice(0, 4) : day;
}

/** Tells whether the inspection of a structure or zone is due on a day. */
export const isDue = ({ inspect_by: by }, day) => by != null && by <= day;
