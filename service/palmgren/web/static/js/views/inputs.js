// What the results rest on: the structure's dates, its zones and its sensors.

import { redraw } from "../address.js";
import { h } from "../dom.js";
import { field, form, input, numberInput, values } from "../components/forms.js";
import { hint, panel, table } from "../components/panels.js";
import { needsRole } from "../components/notices.js";
import { mayEdit } from "../session.js";
import { NOTHING, exact, nameOf } from "../wording.js";
import { gaugeFields, readGauge } from "./gauge.js";

const text = (heading, name) => [heading, (resource) => resource[name] ?? NOTHING, "text"];
const figure = (heading, name) => [heading, (resource) => exact(resource[name])];
const named = (resource) => [
  nameOf(resource),
  nameOf(resource) !== resource.key && h("small", {}, resource.key),
];
const periods = ({ excluded }) =>
  excluded.map((days) => h("div", {}, `${days.from} to ${days.to} ${days.reason ?? ""}`));

const ZONE_COLUMNS = [
  ["Zone", named],
  text("Sensor", "sensor"),
  text("Fallback", "fallback_sensor"),
  text("S-N curve", "curve"),
  figure("Safety factor", "safety_factor"),
  figure("Partial factor", "partial_factor"),
  figure("Stress factor", "stress_factor"),
  figure("E, MPa", "young_modulus_mpa"),
  figure("Weibull modulus", "weibull_modulus"),
  figure("Details", "detail_count"),
];
const SENSOR_COLUMNS = [
  ["Sensor", named],
  text("Column in files", "channel"),
  text("Unit", "unit"),
  text("Recording", "recording"),
  figure("Largest range accepted", "max_range"),
  ["Excluded days", (sensor) => (sensor.excluded.length ? periods(sensor) : NOTHING), "text"],
];

function general({ api, me, path, structure }) {
  const readonly = !mayEdit(me);
  const given = (name) => ({ value: structure[name], readonly });
  const fields = h(
    "div.fields",
    {},
    field("Name", input("name", given("name")), `Its key is ${structure.key}.`),
    field(
      "In service since",
      input("in_service_since", { type: "date", ...given("in_service_since") }),
      `Days begin in the time zone ${structure.timezone}.`,
    ),
    field(
      "Past usage",
      numberInput("past_usage", { min: 0, required: true, ...given("past_usage") }),
      "Daily damage before monitoring, as a multiple of the measured one.",
    ),
  );
  if (readonly) return [fields, needsRole("Changing inputs", "an editor or admin key", me)];
  const save = async (_form, outlet) => {
    const saved = await api.patch(path, { name: null, in_service_since: null, ...values(fields) });
    outlet.append(h("div.notice.done", { role: "status" }, "Saved."));
    // The name is also in the page's heading.
    if (saved.name !== structure.name) redraw();
  };
  return form("Save", save, fields);
}

async function addition({ api, path }) {
  const add = async (fields) => {
    const { sensor, zone } = readGauge(fields);
    await api.post(`${path}/sensors`, sensor);
    try {
      await api.post(`${path}/zones`, zone);
    } catch (error) {
      // Otherwise the next try would find the sensor's key taken.
      await api.send("DELETE", `${path}/sensors/${sensor.key}`);
      throw error;
    }
    redraw();
  };
  return panel(
    "Add a gauge",
    null,
    form("Add the sensor and its zone", add, gaugeFields(await api.all("curves"))),
  );
}

export async function inputsView(study) {
  const { zones, sensors } = study.structure;
  const api = h("a", { href: "docs" }, "the API");
  return [
    panel("Structure", null, general(study)),
    zones.length > 0 &&
      panel(
        "Zones",
        null,
        hint("Before any scenario. Change or delete them through ", api, "."),
        table("Zones", ZONE_COLUMNS, zones),
      ),
    sensors.length > 0 && panel("Sensors", null, table("Sensors", SENSOR_COLUMNS, sensors)),
    mayEdit(study.me) && (await addition(study)),
  ];
}
