// A new structure, with its sensors and zones.

import { link } from "../address.js";
import { h } from "../dom.js";
import { form } from "../components/forms.js";
import { hint, panel } from "../components/panels.js";
import { needsRole } from "../components/notices.js";
import { fieldset, pick } from "../editor/fieldset.js";
import { keyField, keyFor } from "../resources/common.js";
import { gaugeControls } from "../resources/gauges.js";
import { structureFields } from "../resources/structure.js";
import { draft, dropDraft, mayCreate } from "../session.js";

const DRAFT = "new structure";

function newForm(api, curves) {
  const [name, ...others] = pick(structureFields(), [
    "name",
    "timezone",
    "in_service_since",
    "synthetic",
  ]);
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  const general = fieldset([name, keyField, ...others], [{ timezone: timeZone }]);
  const gauges = gaugeControls(curves);

  // The key follows the name until it is typed itself.
  const [nameBox, keyBox] = general.element.querySelectorAll("input");
  const follow = () => (keyBox.value = keyFor(nameBox.value).toLowerCase());
  nameBox.addEventListener("input", follow);
  keyBox.addEventListener("input", () => nameBox.removeEventListener("input", follow));

  async function create() {
    const { key } = await api.post("structures", { ...general.values(), ...gauges.read() });
    dropDraft(DRAFT);
    location.hash = link(["structures", key, "upload"]);
  }
  const about = hint(
    "Each gauge becomes a sensor and the zone that it watches. They all start with these settings, " +
      "which you can change for any of them under Inputs.",
  );
  return form(
    "Create the structure",
    create,
    panel("Structure", null, general.element),
    panel("Gauges", null, about, gauges.element),
  );
}

/** Fills a form as an earlier one was. That one is not reused, since it may lack a new curve. */
function typedAs(earlier, fresh) {
  const controls = (root) => [
    ...(root?.querySelectorAll("input:not([type=file]), select, textarea") ?? []),
  ];
  const targets = controls(fresh);
  controls(earlier).forEach(({ value }, index) => {
    if (targets[index].value === value) return;
    targets[index].value = value;
    targets[index].dispatchEvent(new Event("input", { bubbles: true }));
  });
  return fresh;
}

export async function createView({ api, me }) {
  const title = h("h1", {}, "New structure");
  if (!mayCreate(me))
    return [title, needsRole("Creating one", "an admin key for all structures", me)];
  const curves = await api.all("curves");
  const kept = draft(DRAFT, () => ({}));
  kept.form = typedAs(kept.form, newForm(api, curves));
  return [title, kept.form];
}
