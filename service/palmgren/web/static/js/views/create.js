// A new structure, with its sensors and zones.

import { link } from "../address.js";
import { h } from "../dom.js";
import { KEY, checkbox, field, form, input, values } from "../components/forms.js";
import { hint, panel } from "../components/panels.js";
import { needsRole } from "../components/notices.js";
import { mayCreate } from "../session.js";
import { gaugeFields, readGauge } from "./gauge.js";

const keyFor = (column) =>
  column
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[_.-]+|-+$/g, "")
    .slice(0, 64);

function gaugeList(curves) {
  const list = h("ol.gauges");
  const pasted = h("textarea", { rows: 2, spellcheck: "false" });
  const likeLast = () => {
    const {
      key: _key,
      channel: _channel,
      ...shared
    } = list.lastChild ? values(list.lastChild) : {};
    return shared;
  };

  function add(given) {
    const row = h("li", {}, gaugeFields(curves, given));
    const remove = () => {
      row.remove();
      another.focus();
    };
    row.append(h("button.quiet", { type: "button", onclick: remove }, "Remove"));
    list.append(row);
    return row;
  }

  function addPasted() {
    const columns = pasted.value
      .split(/[,;\t\n]/)
      .map((text) => text.trim().replace(/^"|"$/g, ""))
      .filter(Boolean);
    if (!columns.length) return;
    const shared = likeLast();
    if (list.lastChild && !values(list.lastChild).key) list.lastChild.remove();
    for (const column of columns) {
      const key = keyFor(column);
      add({ ...shared, key, channel: key === column ? null : column });
    }
    pasted.value = "";
  }

  const addOne = () => add(likeLast()).querySelector("input").focus();
  const another = h("button", { type: "button", onclick: addOne }, "Add a gauge");
  add({});
  const element = panel(
    "Sensors and zones",
    null,
    hint(
      "Each gauge is a sensor and the zone that it watches. A continuous sensor's silent day is " +
        "missing; a triggered one's is free of damage.",
    ),
    list,
    h("div.actions", {}, another),
    field(
      "Or paste many column names",
      pasted,
      "Separated by commas, tabs or lines. They take the last gauge's settings.",
    ),
    h("div.actions", {}, h("button", { type: "button", onclick: addPasted }, "Add these")),
  );
  return { element, addPasted, read: () => [...list.children].map(readGauge) };
}

export async function createView({ api, me }) {
  const title = h("h1", {}, "New structure");
  if (!mayCreate(me))
    return [title, needsRole("Creating one", "an admin key for all structures", me)];
  const gauges = gaugeList(await api.all("curves"));
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  const zones = Intl.supportedValuesOf("timeZone").map((value) => h("option", { value }));
  const synthetic = h("input", { type: "checkbox" });
  const general = h(
    "div.fields",
    {},
    field(
      "Key",
      input("key", { ...KEY, required: true }),
      "Its name in URLs, such as north-bridge.",
    ),
    field("Name", input("name"), "Optional."),
    field(
      "Time zone",
      input("timezone", { value: timeZone, list: "time-zones", required: true }),
      "Where its days begin. Fixed once it holds data.",
    ),
    field(
      "In service since",
      input("in_service_since", { type: "date" }),
      "Needed for the remaining life.",
    ),
    h("datalist", { id: "time-zones" }, zones),
  );

  async function create(fields) {
    gauges.addPasted();
    if (!fields.reportValidity()) return;
    const rows = gauges.read();
    const { key } = await api.post("structures", {
      ...values(general),
      synthetic: synthetic.checked,
      sensors: rows.map((row) => row.sensor),
      zones: rows.map((row) => row.zone),
    });
    location.hash = link(["structures", key, "upload"]);
  }

  const about = panel("Structure", null, general, checkbox("Its data is synthetic", synthetic));
  return [title, form("Create the structure", create, about, gauges.element)];
}
