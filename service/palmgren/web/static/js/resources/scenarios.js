// A structure's scenarios.

import { choice, keyedRecords } from "../editor/kinds.js";
import {
  TRAFFIC_FIELDS,
  asOverrides,
  keyField,
  nameField,
  optionsOf,
  restful,
  strengthFields,
} from "./common.js";

export function scenarioFields(zones, curves) {
  const strength = asOverrides(strengthFields(curves), "Unchanged");
  const zone = {
    name: "zone",
    label: "Zone",
    kind: choice,
    options: optionsOf(zones),
    required: true,
  };
  return [
    keyField,
    nameField,
    ...strength,
    ...asOverrides(TRAFFIC_FIELDS, "Unchanged"),
    {
      name: "zones",
      label: "Single zones",
      kind: keyedRecords,
      parts: [zone, ...strength.map((field) => ({ ...field, help: null }))],
      add: "Add a zone",
      initial: {},
      own: true,
      help: "Their values win over those above.",
    },
  ];
}

export const scenarioResource = ({ api, path, structure }, curves) => ({
  ...restful(api, `${path}/scenarios`),
  noun: "scenario",
  about:
    "A scenario puts other values in place of the zones' and the structure's. The default one changes nothing.",
  fields: scenarioFields(structure.zones, curves),
});
