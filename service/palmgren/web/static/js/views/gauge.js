// The fields of one gauge: a sensor, and the zone that it watches.

import { h } from "../dom.js";
import { KEY, curveOptions, field, input, numberInput, select, values } from "../components/forms.js";

const UNITS = [["microstrain"], ["mm/m"], ["strain"], ["MPa"]];
const RECORDINGS = [
  ["continuous", "Continuous"],
  ["triggered", "Triggered"],
];

/**
 * Builds a gauge's fields.
 * Unit and curve have no default, since a wrong one gives a wrong life without any sign.
 */
export function gaugeFields(curves, given = {}) {
  const choice = (name, options) =>
    select(name, [["", "Choose…"], ...options], given[name], { required: true });
  const factor = numberInput("safety_factor", {
    value: given.safety_factor ?? 1,
    min: 1,
    max: 100,
    required: true,
  });
  return h(
    "div.fields.gauge",
    {},
    field("Sensor key", input("key", { ...KEY, required: true, value: given.key })),
    field("Column in files", input("channel", { placeholder: "As the key", value: given.channel })),
    field("Unit", choice("unit", UNITS)),
    field("Recording", select("recording", RECORDINGS, given.recording)),
    field("Zone name", input("name", { placeholder: "As the key" })),
    field("Safety factor", factor),
    field("S-N curve", choice("curve", curveOptions(curves))),
  );
}

export function readGauge(fields) {
  const { key, channel, unit, recording, ...zone } = values(fields);
  return { sensor: { key, channel, unit, recording }, zone: { key, sensor: key, ...zone } };
}
