// Opens the editor from a result, on just the inputs that bear on it.

import { showDialog } from "../components/dialog.js";
import { failure } from "../components/notices.js";
import { addDialog, changeDialog } from "../editor/dialogs.js";
import { exclusionResource } from "../resources/exclusions.js";
import { inspectionResource } from "../resources/inspections.js";
import { sensorResource } from "../resources/sensors.js";
import { structureResource } from "../resources/structure.js";
import { zoneResource } from "../resources/zones.js";
import { hint } from "../components/panels.js";

/**
 * Gives the functions that open each dialog. They take the keys of zones, where none means all,
 * then the names of the fields to offer, and a line to show above them.
 */
export function editors(study) {
  const { api, structure } = study;
  const zonesOf = (keys) => structure.zones.filter(({ key }) => !keys.length || keys.includes(key));
  const sensorsOf = (keys) =>
    structure.sensors.filter(
      ({ key }) => !keys.length || zonesOf(keys).some(({ sensor }) => sensor === key),
    );
  const withCurves = (open) =>
    api
      .all("curves")
      .then(open, (error) => showDialog("The curves cannot be read", failure(error)));

  const introOf = (message) => message && hint(message);
  return {
    structure: (_keys, only, message) =>
      changeDialog(structureResource(study), [structure], { only, intro: introOf(message) }),
    zones: (keys, only, message) =>
      withCurves((curves) =>
        changeDialog(zoneResource(study, curves), zonesOf(keys), { only, intro: introOf(message) }),
      ),
    sensors: (keys, only, message) =>
      changeDialog(sensorResource(study), sensorsOf(keys), { only, intro: introOf(message) }),
    inspection(keys) {
      const resource = inspectionResource(study);
      addDialog(resource, { given: { ...resource.given(), zones: keys.length ? keys : null } });
    },
    exclusion(given, message) {
      const resource = exclusionResource(study);
      addDialog(resource, { given, intro: [introOf(message), hint(resource.about)] });
    },
  };
}
