// The days that a warning is about, and the dialog that excludes them.

import { redrawWith } from "../address.js";
import { formDialog, showDialog } from "../components/dialog.js";
import { failure } from "../components/notices.js";
import { hint } from "../components/panels.js";
import { fieldset } from "../editor/fieldset.js";
import { several, text } from "../editor/kinds.js";
import { excludeDays, exclusionResource } from "../resources/exclusions.js";
import { editors } from "./editors.js";

// A warning names its days and its sensor only in words. What is read from them does no more than
// fill in a form, which shows the message too.

export const daysIn = (message) => [...new Set(message.match(/\b\d{4}-\d\d-\d\d\b/g))].sort();

function sensorIn({ sensors, zones }, finding) {
  const [, named] = finding.message.match(/\bsensor '([^']+)'/i) ?? [];
  if (sensors.some(({ key }) => key === named)) return named;
  return zones.find(({ key }) => finding.zones.includes(key))?.sensor;
}

const isSpan = (message) => /\bfrom \d{4}-\d\d-\d\d to /.test(message);

function chooseDays(study, sensor, days, message) {
  const fields = fieldset(
    [
      { name: "days", label: "Days", kind: several, options: days.map((day) => [day]) },
      { name: "reason", label: "Reason", kind: text },
    ],
    [{ days }],
  );
  async function submit(close) {
    const values = fields.values();
    await excludeDays(study, sensor, values.days, values.reason);
    close();
    redrawWith("Saved.");
  }
  const about = [hint(message), hint(exclusionResource(study).about)];
  formDialog(`Exclude days of ${sensor}`, "Save", submit, about, fields.element);
}

/** Offers the days that carry the warning as a flag, or else those that its message names. */
export async function offerExclusion(study, finding) {
  const { api, path, period, structure } = study;
  const { code, message } = finding;
  const sensor = sensorIn(structure, finding);
  let stored = [];
  try {
    if (sensor) stored = await api.all(`${path}/sensors/${sensor}/days`, period);
  } catch (error) {
    return showDialog("The days cannot be read", failure(error));
  }
  const flagged = stored.filter((one) => one.flags.includes(code) && !one.excluded);
  const named = daysIn(message);
  const days = flagged.length ? flagged.map(({ day }) => day) : isSpan(message) ? [] : named;
  if (sensor && days.length) return chooseDays(study, sensor, days, message);
  const given = { from: named[0], to: named.at(-1), sensors: sensor ? [sensor] : [] };
  editors(study).exclusion(given, message);
}
