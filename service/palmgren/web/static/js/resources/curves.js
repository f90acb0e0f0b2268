// S-N curves. A curve never changes, since stored results rest on it.

import { number, numberList, percentage } from "../editor/kinds.js";
import { keyField, nameField, restful } from "./common.js";

export const CURVE_FIELDS = [
  keyField,
  nameField,
  { name: "reference_stress_mpa", label: "Reference range, MPa", kind: number, required: true },
  { name: "reference_cycles", label: "At cycles", kind: number, initial: 2e6 },
  {
    name: "slopes",
    label: "Slopes",
    kind: numberList,
    required: true,
    help: "From the highest ranges down, as in 3, 5.",
  },
  {
    name: "knee_cycles",
    label: "Knees, cycles",
    kind: numberList,
    initial: [],
    help: "One fewer than the slopes, as in 5e6.",
  },
  { name: "cutoff_cycles", label: "Cut-off, cycles", kind: number, empty: "None" },
  {
    name: "fatigue_limit_mpa",
    label: "Fatigue limit, MPa",
    kind: number,
    empty: "None",
    help: "At constant amplitude. It changes no life.",
  },
  {
    name: "probability",
    label: "Failed at the curve, %",
    kind: percentage,
    required: true,
    help: "5 for a Eurocode design curve, 50 for a mean one.",
    attributes: { min: 0, max: 100 },
  },
];

export const curveResource = ({ api }) => ({
  ...restful(api, "curves"),
  noun: "curve",
  about:
    "A curve cannot be changed: add another, and move the zones to it. Check a built-in one against its standard.",
  fields: CURVE_FIELDS,
  update: null,
  locked: (curve) => curve.built_in,
});
