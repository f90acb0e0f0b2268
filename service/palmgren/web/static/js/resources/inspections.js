// A structure's inspections.

import { today } from "../calendar.js";
import { choice, date, longText, number, several } from "../editor/kinds.js";
import { counted } from "../wording.js";
import { keyField, optionsOf, restful } from "./common.js";

const OWN_METHOD = "A method of your own";

export const inspectionFields = (zones) => [
  { name: "day", label: "Day", kind: date, required: true },
  {
    name: "found",
    label: "Found",
    kind: choice,
    options: [
      ["nothing", "Nothing"],
      ["crack", "A crack"],
    ],
    required: true,
    help: "A crack ends a zone's life until it gets a new service date.",
  },
  {
    name: "method",
    label: "Method",
    kind: choice,
    options: [
      ["magnetic-particle", "Magnetic particle"],
      ["eddy-current", "Eddy current"],
      ["close-visual", "Close visual"],
      ["visual", "Visual"],
    ],
    empty: "Not stated",
    help: "It sets how much life a clean result earns.",
  },
  { ...keyField, required: false, empty: "As the day", help: null },
  {
    name: "zones",
    label: "Zones",
    kind: {
      ...several,
      show: (keys) =>
        keys.length > 1 && keys.length === zones.length
          ? `All ${counted(keys.length, "zone")}`
          : several.show(keys),
    },
    options: optionsOf(zones),
    empty: "All zones",
    help: "Those whose like details were all inspected. For a crack, choose the cracked ones.",
  },
  { name: "note", label: "Note", kind: longText, help: "Who inspected, and what they saw." },
  {
    name: "detectable_from",
    label: "Detectable from, α",
    kind: number,
    group: OWN_METHOD,
    help: "The share of the life from which a crack can be found.",
  },
  {
    name: "detection_probability",
    label: "Chance of detection, q",
    kind: number,
    group: OWN_METHOD,
    help: "From 0 to under 1. Give both, and no method.",
  },
];

export function inspectionResource({ api, path, structure }) {
  const url = `${path}/inspections`;
  const fields = inspectionFields(structure.zones);
  async function freeKey(day) {
    const taken = new Set((await api.all(url)).map(({ key }) => key));
    let key = day;
    for (let count = 2; taken.has(key); count++) key = `${day}-${count}`;
    return key;
  }
  return {
    ...restful(api, url),
    noun: "inspection",
    adding: "Record an inspection",
    about: "A clean inspection lengthens the remaining life, and puts off the next one.",
    fields,
    // A stored inspection names its zones, so that later ones do not count as inspected.
    fieldsOfRows: fields.map((field) =>
      field.name === "zones" ? { ...field, empty: null } : field,
    ),
    given: () => ({ day: today(structure.timezone), zones: null }),
    create: async (values) =>
      api.post(url, { key: values.key ?? (await freeKey(values.day)), ...values }),
  };
}
