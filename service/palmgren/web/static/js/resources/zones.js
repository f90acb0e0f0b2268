// A structure's zones.

import { YES_OR_NO, choice, date, number, wordList } from "../editor/kinds.js";
import {
  DAMAGE_NOT_LOAD,
  hiddenByScenario,
  keyField,
  nameField,
  optionsOf,
  restful,
  strengthFields,
} from "./common.js";

const grouped = (group, ...fields) => fields.map((field) => ({ ...field, group }));

export function zoneFields(sensors, curves) {
  const options = optionsOf(sensors);
  const [curve, safetyFactor, partialFactor, ...scatter] = strengthFields(curves);
  return [
    keyField,
    nameField,
    { name: "sensor", label: "Sensor", kind: choice, options, required: true, own: true },
    curve,
    { ...safetyFactor, column: true },
    partialFactor,
    {
      name: "stress_factor",
      label: "Stress factor",
      kind: number,
      initial: 1,
      column: true,
      help: "The stress at the detail over that at the gauge.",
    },
    {
      name: "young_modulus_mpa",
      label: "Young's modulus, MPa",
      kind: number,
      initial: 210_000,
      column: true,
    },
    {
      name: "detail_count",
      label: "Like details",
      kind: number,
      initial: 1,
      column: true,
      help: "How many details the gauge stands for.",
    },
    ...grouped("Scatter", ...scatter),
    ...grouped(
      "Thickness",
      { name: "thickness_mm", label: "Thickness, mm", kind: number, empty: "Not corrected" },
      {
        name: "reference_thickness_mm",
        label: "Reference thickness, mm",
        kind: number,
        initial: 25,
      },
      { name: "thickness_exponent", label: "Thickness exponent", kind: number, initial: 0 },
    ),
    ...grouped(
      "Its own age",
      {
        name: "in_service_since",
        label: "In service since",
        kind: date,
        empty: "The structure's",
        help: "The day of a repair or replacement, if it had one.",
      },
      {
        name: "past_usage",
        label: "Past usage",
        kind: number,
        empty: "The structure's",
        help: `Before monitoring, against the measured. ${DAMAGE_NOT_LOAD}.`,
      },
    ),
    ...grouped(
      "Other sensors",
      {
        name: "fallback_sensor",
        label: "Fallback sensor",
        kind: choice,
        options,
        help: "It stands in on days that the zone's own misses.",
      },
      {
        name: "earlier_sensors",
        label: "Earlier sensors",
        kind: wordList,
        initial: [],
        own: true,
        help: "Their keys with commas between, the latest first.",
      },
    ),
    ...grouped(
      "Slow cycles and overloads",
      {
        name: "count_multi_day",
        label: "Count cycles that span days",
        kind: choice,
        options: YES_OR_NO,
        initial: false,
      },
      {
        name: "alert_range_mpa",
        label: "Alert above a range of, MPa",
        kind: number,
        empty: "Never",
      },
    ),
  ];
}

export const zoneResource = (study, curves) => ({
  ...restful(study.api, `${study.path}/zones`),
  noun: "zone",
  about: "A zone is a detail that can fail. These are its values before any scenario.",
  fields: zoneFields(study.structure.sensors, curves),
  caution: hiddenByScenario(study),
  removal: "The structure's life will no longer count this risk. The sensor's data stays.",
});
