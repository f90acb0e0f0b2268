// Excluded days. The API keeps them in lists on the structure and on each sensor. Here a period is
// one row with its `sensors`, which is null for the structure's own list.

import { Problem } from "../api.js";
import { addDays, covers } from "../calendar.js";
import { date, several, text } from "../editor/kinds.js";
import { optionsOf } from "./common.js";

const identity = ({ from, to, reason }) => JSON.stringify([from, to, reason ?? null]);

export function exclusionsOf({ excluded, sensors }) {
  const own = sensors.flatMap(({ key, excluded: periods }) =>
    periods.map((period) => ({ key, period })),
  );
  const merged = [...Map.groupBy(own, ({ period }) => identity(period)).values()].map((alike) => ({
    ...alike[0].period,
    sensors: alike.map(({ key }) => key),
  }));
  const rows = [...excluded.map((period) => ({ ...period, sensors: null })), ...merged];
  return rows.sort((one, other) => other.from.localeCompare(one.from));
}

const ownersOf = (path, { sensors }) => sensors?.map((key) => `${path}/sensors/${key}`) ?? [path];

/** Changes the list at `url`. It is read afresh, so that another person's periods stay. */
async function rewrite(api, url, change) {
  const { excluded } = await api.get(url);
  await api.patch(url, { excluded: change(excluded) });
}

/** Excludes single days of a sensor. Those that follow each other become one period. */
export function excludeDays({ api, path }, sensor, days, reason) {
  const added = [];
  for (const day of days.toSorted()) {
    if (added.at(-1)?.to === addDays(day, -1)) added.at(-1).to = day;
    else added.push({ from: day, to: day, reason });
  }
  return rewrite(api, `${path}/sensors/${sensor}`, (periods) => [...periods, ...added]);
}

/** Takes one day out of each period that hides it from a sensor. */
export async function includeDay({ api, path, structure }, sensor, day) {
  const around = (period) =>
    covers(period, day)
      ? [
          { ...period, to: addDays(day, -1) },
          { ...period, from: addDays(day, 1) },
        ].filter(({ from, to }) => from <= to)
      : [period];
  for (const [url, owner] of [
    [path, structure],
    [`${path}/sensors/${sensor.key}`, sensor],
  ]) {
    if (owner.excluded.some((period) => covers(period, day))) {
      await rewrite(api, url, (periods) => periods.flatMap(around));
    }
  }
}

export function exclusionResource({ api, path, structure }) {
  /** Puts the row `next` in place of `former`. Either may be null. */
  async function replace(former, next) {
    if (next && next.from > next.to) {
      throw new Problem({
        status: 422,
        code: "invalid",
        detail: "The last day is before the first.",
      });
    }
    const [leaving, entering] = [former, next].map((row) => (row ? ownersOf(path, row) : []));
    for (const url of new Set([...entering, ...leaving])) {
      const gone = [leaving.includes(url) && former, entering.includes(url) && next].filter(
        Boolean,
      );
      const added = entering.includes(url)
        ? [{ from: next.from, to: next.to, reason: next.reason }]
        : [];
      await rewrite(api, url, (periods) => [
        ...periods.filter((period) => !gone.map(identity).includes(identity(period))),
        ...added,
      ]);
    }
  }
  return {
    noun: "exclusion",
    heading: "Days",
    adding: "Exclude days",
    about:
      "Results treat excluded days as missing, and their data stays. Exclude only false readings: leaving out a real load makes the life too long.",
    fields: [
      { name: "from", label: "First day", kind: date, required: true, column: false },
      { name: "to", label: "Last day", kind: date, required: true, column: false },
      { name: "reason", label: "Reason", kind: text, column: true },
      {
        name: "sensors",
        label: "Sensors",
        kind: several,
        options: optionsOf(structure.sensors),
        empty: "All sensors",
        column: true,
      },
    ],
    label: ({ from, to }) => (from === to ? from : `${from} to ${to}`),
    create: (values) => replace(null, values),
    update: (row, changes) => replace(row, { ...row, ...changes }),
    removal: "Those days will count again.",
    remove: (row) => replace(row, null),
  };
}
