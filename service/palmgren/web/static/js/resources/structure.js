// A structure's own fields.

import { YES_OR_NO, choice, date, number, text } from "../editor/kinds.js";
import {
  DAMAGE_NOT_LOAD,
  TRAFFIC_FIELDS,
  hiddenByScenario,
  nameField,
  optionsOf,
} from "./common.js";

export const TRAFFIC = ["past_usage", "future_usage", "growth_per_year", "future_usage_from"];

export const structureFields = (scenarios = []) => [
  nameField,
  {
    name: "timezone",
    label: "Time zone",
    kind: text,
    required: true,
    suggestions: ["UTC", ...Intl.supportedValuesOf("timeZone")],
    help: "Where its days begin. Fixed once it holds data.",
  },
  {
    name: "in_service_since",
    label: "In service since",
    kind: date,
    empty: "Not set",
    help: "Needed for the remaining life.",
  },
  {
    name: "past_usage",
    label: "Past usage",
    kind: number,
    initial: 1,
    help: `Before monitoring, against the measured. ${DAMAGE_NOT_LOAD}.`,
  },
  ...TRAFFIC_FIELDS,
  {
    name: "future_usage_from",
    label: "Traffic changes on",
    kind: date,
    empty: "The day after the last data",
    help: "When usage and growth begin. If empty, the day after the last data.",
  },
  {
    name: "main_scenario",
    label: "Main scenario",
    kind: choice,
    options: optionsOf(scenarios),
    initial: "default",
    help: "The one that opens here, and that the fleet and alerts use.",
  },
  {
    name: "alert_below_years",
    label: "Alert below a life of, years",
    kind: number,
    empty: "Never",
  },
  { name: "stale_after_days", label: "Data is stale after, days", kind: number, initial: 7 },
  {
    name: "synthetic",
    label: "Its data is synthetic",
    kind: choice,
    options: YES_OR_NO,
    initial: false,
  },
];

export const structureResource = (study) => ({
  noun: "structure",
  fields: structureFields(study.structure.scenarios),
  caution: hiddenByScenario(study),
  label: ({ key }) => key,
  update: (_row, changes) => study.api.patch(study.path, changes),
});
