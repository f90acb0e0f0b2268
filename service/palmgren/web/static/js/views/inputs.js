// What the results rest on, and who changed it.

import { link, redrawWith } from "../address.js";
import { h } from "../dom.js";
import { formDialog } from "../components/dialog.js";
import { action, field, input } from "../components/forms.js";
import { needsRole, noSuchView, notice } from "../components/notices.js";
import { facts, navigation, panel } from "../components/panels.js";
import { collection } from "../editor/collection.js";
import { changeDialog } from "../editor/dialogs.js";
import { shown } from "../editor/fieldset.js";
import { exclusionResource, exclusionsOf } from "../resources/exclusions.js";
import { addGauges, gaugeControls } from "../resources/gauges.js";
import { inspectionResource } from "../resources/inspections.js";
import { scenarioResource } from "../resources/scenarios.js";
import { sensorResource } from "../resources/sensors.js";
import { structureResource } from "../resources/structure.js";
import { zoneResource } from "../resources/zones.js";
import { mayEdit } from "../session.js";
import { auditPanel } from "./audit.js";

function deleteDialog({ api, path, structure }) {
  const typed = input("confirm", {
    required: true,
    pattern: structure.key.replaceAll(".", "\\."),
    autocomplete: "off",
  });
  const submit = async () => {
    await api.delete(path, { confirm: typed.value });
    location.hash = link(["fleet"]);
  };
  const dialog = formDialog(
    `Delete structure ${structure.key}?`,
    "Delete",
    submit,
    notice("danger", "Its sensors, zones, inspections and all its data are deleted for good."),
    field("Type its key to confirm", typed),
  );
  dialog.querySelector("button.primary").classList.add("destructive");
}

function structurePanel(study) {
  const { structure } = study;
  const resource = structureResource(study);
  const change = {
    type: "button",
    id: "change",
    onclick: () => changeDialog(resource, [structure]),
  };
  return panel(
    "Structure",
    null,
    h(
      "div.listing",
      {},
      facts([
        ["Key", structure.key],
        ...resource.fields.map((one) => [one.label, shown(one, structure[one.name])]),
      ]),
    ),
    mayEdit(study.me) &&
      h(
        "div.actions",
        {},
        h("button", change, "Change…"),
        h(
          "div.downloads",
          {},
          action("Delete the structure…", () => deleteDialog(study)),
        ),
      ),
  );
}

function gaugesButton(study, curves) {
  const onclick = () => {
    const gauges = gaugeControls(curves);
    const submit = async (close) => {
      await addGauges(study, gauges.read());
      close();
      redrawWith("Saved.");
    };
    formDialog("New gauges, each a sensor and its zone", "Save", submit, gauges.element);
  };
  return h("button", { type: "button", id: "add-gauges", onclick }, "New gauges");
}

export async function inputsView(study) {
  const { api, me, path, query, structure } = study;
  const [curves, inspections] = await Promise.all([
    api.all("curves"),
    api.all(`${path}/inspections`),
  ]);
  const editable = mayEdit(me);
  const withGauges = (resource) => ({ ...resource, moreActions: gaugesButton(study, curves) });
  const listed = (title, resource, rows) => ({
    title,
    count: rows.length,
    build: () => collection(title, resource, rows, { editable }),
  });
  const parts = new Map([
    ["", { title: "Structure", build: () => structurePanel(study) }],
    ["zones", listed("Zones", withGauges(zoneResource(study, curves)), structure.zones)],
    ["sensors", listed("Sensors", withGauges(sensorResource(study)), structure.sensors)],
    ["scenarios", listed("Scenarios", scenarioResource(study, curves), structure.scenarios)],
    [
      "inspections",
      listed(
        "Inspections",
        inspectionResource(study),
        inspections.sort((one, other) => other.day.localeCompare(one.day)),
      ),
    ],
    ["excluded", listed("Excluded days", exclusionResource(study), exclusionsOf(structure))],
    ["audit", { title: "Audit trail", build: () => auditPanel(study) }],
  ]);
  const chosen = parts.get(query.part ?? "");
  if (!chosen) throw noSuchView();
  const links = [...parts].map(([part, one]) => [
    [one.title, one.count > 0 && h("span.count", { "aria-hidden": "true" }, one.count)],
    study.tabLink("inputs", { part }),
    one === chosen,
  ]);
  return [
    navigation("parts", "Inputs", links),
    await chosen.build(),
    !editable && needsRole("Changing inputs", "an editor or admin key", me),
  ];
}
