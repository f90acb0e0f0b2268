// What the resources share: their requests, and the fields that several of them have.

import { Problem } from "../api.js";
import { KEY } from "../components/forms.js";
import { same } from "../editor/fieldset.js";
import { choice, number, percentage, text } from "../editor/kinds.js";
import { nameOf } from "../wording.js";

export const DAMAGE_NOT_LOAD = "It multiplies damage, not load";

/** Changes a row, unless that would overwrite a list that someone has changed since it was read. */
export async function patchRow(api, path, row, changes, query) {
  const lists = Object.keys(changes).filter((name) => row[name] instanceof Object);
  const now = lists.length ? await api.get(path) : row;
  if (lists.some((name) => !same(now[name], row[name]))) {
    const detail = "Someone has changed this since the page was drawn. Reload it, and try again.";
    throw new Problem({ status: 412, code: "stale", detail });
  }
  return Object.assign(row, await api.patch(path, changes, query));
}

/** Gives the functions of a collection of the API, whose rows are named by the field `id`. */
export const restful = (api, path, id = "key") => ({
  label: (row) => row[id],
  create: (values) => api.post(path, values),
  update: (row, changes) => patchRow(api, `${path}/${row[id]}`, row, changes),
  remove: (row) => api.delete(`${path}/${row[id]}`),
});

export const keyField = {
  name: "key",
  label: "Key",
  kind: text,
  help: "Its name in URLs, which never changes.",
  required: true,
  fixed: true,
  column: false,
  attributes: KEY,
};
export const nameField = { name: "name", label: "Name", kind: text, own: true };

/** Makes a valid key from any text. */
export const keyFor = (name) =>
  name
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[_.-]+|-+$/g, "")
    .slice(0, 64);

/** Lists things that have a key as options. Tables show the key alone. */
export const optionsOf = (things) =>
  things.map((thing) => [thing.key, nameOf(thing), undefined, thing.key]);

/** Lists curves as options, under their standard. A built-in curve's name begins with that. */
function curveOptions(curves) {
  const option = ({ key, name, built_in: builtIn }) => {
    const [standard, ...rest] = builtIn ? name.split(", ") : ["Your own", name ?? ""];
    return [key, [key, rest.join(", ")].filter(Boolean).join(" · "), standard, key];
  };
  return curves.toSorted((one, other) => one.built_in - other.built_in).map(option);
}

/** Lists the fields of strength that a zone has, and that a scenario can override. */
export const strengthFields = (curves) => [
  {
    name: "curve",
    label: "S-N curve",
    kind: choice,
    options: curveOptions(curves),
    required: true,
  },
  {
    name: "safety_factor",
    label: "Safety factor",
    kind: number,
    initial: 1,
    help: "On every stress range, 1 or more.",
  },
  {
    name: "partial_factor",
    label: "Partial factor",
    kind: number,
    initial: 1,
    help: "It divides the curve's stresses, 1 or more.",
  },
  {
    name: "scatter",
    label: "Scatter",
    kind: choice,
    options: [
      ["weibull", "Weibull"],
      ["lognormal", "Lognormal"],
    ],
    initial: "weibull",
    help: "The standards' lognormal is stricter to an old structure.",
  },
  {
    name: "weibull_modulus",
    label: "Weibull modulus",
    kind: number,
    initial: 1.5,
    help: "For Weibull. Higher means less scatter.",
  },
  {
    name: "log10_sd",
    label: "Deviation of log10 N",
    kind: number,
    initial: 0.2,
    help: "For lognormal. The standards have about 0.2.",
  },
];

export const TRAFFIC_FIELDS = [
  {
    name: "future_usage",
    label: "Future usage",
    kind: number,
    initial: 1,
    help: `${DAMAGE_NOT_LOAD}: 20% more stress is a usage of 1.7 or more.`,
  },
  {
    name: "growth_per_year",
    label: "Growth per year, %",
    kind: percentage,
    initial: 0,
    help: `${DAMAGE_NOT_LOAD}.`,
    attributes: { min: 0, max: 50 },
  },
];

/** Turns fields into overrides, which change nothing while they are empty. */
export const asOverrides = (fields, empty) =>
  fields.map((field) => ({ ...field, required: false, initial: undefined, empty }));

/** Gives a resource's `caution`, which says when the chosen scenario would hide a change. */
export const hiddenByScenario =
  ({ structure, scenario: chosen }) =>
  (changes, rows) => {
    const scenario = structure.scenarios.find(({ key }) => key === chosen);
    if (!scenario) return null;
    const layers = [scenario, ...rows.map(({ key }) => scenario.zones[key] ?? {})];
    const overridden = (name) => name !== "name" && layers.some((layer) => layer[name] != null);
    return (
      Object.keys(changes).some(overridden) &&
      `The scenario "${nameOf(scenario)}" overrides this, so its results will not follow. Change it too, under Inputs.`
    );
  };
