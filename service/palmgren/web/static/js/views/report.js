// The buttons that download a structure's report, for the choices that the screen shows.

import { h } from "../dom.js";
import { formDialog } from "../components/dialog.js";
import { downloadButton, save } from "../components/downloads.js";
import { action } from "../components/forms.js";
import { hint } from "../components/panels.js";
import { fieldset } from "../editor/fieldset.js";
import { longText, text } from "../editor/kinds.js";
import { draft } from "../session.js";

const COVER = [
  { name: "author", label: "Author", kind: text },
  { name: "client", label: "Client", kind: text },
  { name: "reference", label: "Reference", kind: text },
  { name: "comment", label: "Comment", kind: longText },
];

export function reportButtons(study) {
  const { api, path, scenario, asked } = study;
  const kept = draft(`report of ${path}`, () => ({ cover: {} }));
  const request = () =>
    api.send("GET", `${path}/report`, { scenario, ...asked, as_of: study.asOf, ...kept.cover });
  function withCover() {
    const fields = fieldset(COVER, [kept.cover]);
    fields.element.addEventListener("input", () => (kept.cover = fields.values()));
    const submit = async (close) => {
      await save(await request());
      close();
    };
    const about = hint(
      "These go on its first page. It is for the scenario, risk and days that you have chosen.",
    );
    formDialog("The report", "Download", submit, about, fields.element);
  }
  const outlet = h("div.outlet");
  const buttons = [
    downloadButton(outlet, "Download the report", null, request),
    action("With author and comment…", withCover),
  ];
  return [h("div.downloads", {}, buttons), outlet];
}
