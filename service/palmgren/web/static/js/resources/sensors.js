// A structure's sensors. Their excluded days are a resource of their own.

import { choice, number, records, text } from "../editor/kinds.js";
import { keyField, nameField, optionsOf, patchRow, restful } from "./common.js";

// Unit and recording have no default, since a wrong one gives a wrong life without any sign.
export const sensorFields = (sensors = []) => [
  keyField,
  nameField,
  {
    name: "channel",
    label: "Column in files",
    kind: text,
    empty: "As the key",
    own: true,
    usual: ({ key, channel }) => channel === key,
  },
  {
    name: "unit",
    label: "Unit",
    kind: choice,
    options: [["microstrain"], ["mm/m"], ["strain"], ["MPa"]],
    required: true,
    help: "Of the numbers in its files.",
  },
  {
    name: "recording",
    label: "Recording",
    kind: choice,
    options: [
      ["continuous", "Continuous"],
      ["triggered", "Triggered"],
    ],
    required: true,
    help: "Continuous: unrecorded time is like the rest. Triggered: it has no load, which can make the life thousands of times longer.",
  },
  {
    name: "max_range",
    label: "Largest range accepted",
    kind: number,
    empty: "The usual limit",
    help: "In its unit. An upload with a larger one is refused.",
  },
  {
    name: "max_silence_days",
    label: "Silence trusted, days",
    kind: number,
    initial: 7,
    help: "If triggered. A longer silence counts as missing.",
  },
  {
    name: "exact_above",
    label: "Ranges kept exactly from",
    kind: number,
    empty: "The usual limit",
    help: "In its unit. Smaller ones may be merged; 0 never merges.",
  },
  {
    name: "terms",
    label: "Derived from",
    kind: records,
    parts: [
      {
        name: "sensor",
        label: "Sensor",
        kind: choice,
        options: optionsOf(sensors),
        required: true,
      },
      { name: "weight", label: "Weight", kind: number, required: true },
    ],
    add: "Add a term",
    own: true,
    group: "A derived sensor",
    help: "Its samples are the weighted sum of these sensors' samples, as for a hot-spot stress.",
  },
];

function caution(changes) {
  if (!("unit" in changes)) return null;
  return `Stored numbers are not converted: they will be read as ${changes.unit}.`;
}

export function sensorResource({ api, path, structure }) {
  const url = ({ key }) => `${path}/sensors/${key}`;
  // The dialogs have said what the service wants confirmed.
  const confirmed = ({ key }) => ({ confirm: key });
  return {
    ...restful(api, `${path}/sensors`),
    noun: "sensor",
    about: "A sensor is a source of cycles or samples, usually one strain gauge.",
    fields: sensorFields(structure.sensors),
    caution,
    update: (row, changes) =>
      patchRow(api, url(row), row, changes, "unit" in changes ? confirmed(row) : {}),
    removal: "All the data of a sensor is deleted with it, for good. Delete its zones first.",
    remove: (row) => api.delete(url(row), confirmed(row)),
  };
}
