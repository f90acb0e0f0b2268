// The dialogs that add, change and delete the rows of any resource.
//
// A resource is {noun, fields, label(row), create(values), update(row, changes), remove(row)},
// without the functions that it does not allow. It may have:
//   about                  a line that explains it
//   caution(changes, rows) what to know before saving those changes
//   removal                what to know before deleting
//   created(answer)        shows what the service gives only once

import { redraw, redrawWith } from "../address.js";
import { Problem } from "../api.js";
import { fill, h } from "../dom.js";
import { formDialog } from "../components/dialog.js";
import { notice } from "../components/notices.js";
import { hint } from "../components/panels.js";
import { counted, some } from "../wording.js";
import { fieldset, pick, shown } from "./fieldset.js";

const subject = ({ noun, label }, rows) =>
  rows.length === 1 ? `${noun} ${label(rows[0])}` : counted(rows.length, noun);

/**
 * Shows a dialog that does `work` on each row. The service takes one row at a time, so a refusal
 * says which rows are done, and the view is drawn again even if the dialog is then cancelled.
 */
function eachRowDialog({ resource, rows, title, verb, news, work, repeatable }, ...children) {
  const done = new Set();
  let finished = false;
  async function submit(close) {
    if (repeatable) done.clear();
    for (const row of rows.filter((one) => !done.has(one))) {
      try {
        await work(row);
      } catch (error) {
        if (rows.length === 1 || !(error instanceof Problem)) throw error;
        const so = done.size
          ? `Done so far: ${some([...done].map(resource.label))}.`
          : "None is done.";
        const detail = `${resource.label(row)}: ${error.message} ${so}`;
        throw new Problem({ ...error, detail });
      }
      done.add(row);
      dialog.addEventListener("close", redrawUnlessFinished);
    }
    finished = true;
    close();
    redrawWith(news);
  }
  const redrawUnlessFinished = () => finished || redraw();
  const dialog = formDialog(title, verb, submit, children);
  return dialog;
}

/** Opens the form for a new row. `given` fills it, and `intro` stands above it. */
export function addDialog(resource, { given = resource.given?.() ?? {}, intro } = {}) {
  const fields = fieldset(resource.fields, [given]);
  async function submit(close) {
    const answer = await resource.create(fields.values());
    close();
    redrawWith("Saved.");
    resource.created?.(answer);
  }
  const about = intro ?? (resource.about && hint(resource.about));
  formDialog(`New ${resource.noun}`, "Save", submit, about, fields.element);
}

/** Opens the form that changes `rows` alike. `only` names the fields to offer. */
export function changeDialog(resource, rows, { only, intro } = {}) {
  const all = resource.fieldsOfRows ?? resource.fields;
  const offered = (only ? pick(all, only) : all).filter(
    (field) => !field.fixed && !(field.own && rows.length > 1),
  );
  const fields = fieldset(offered, rows);
  const summary = h("div.summary", { "aria-live": "polite" });
  fields.element.addEventListener("input", () => {
    const changes = fields.changes();
    const phrases = offered
      .filter(({ name }) => name in changes)
      .map((field) => `${field.label}: ${shown(field, changes[field.name])}`);
    const caution = resource.caution?.(changes, rows);
    fill(
      summary,
      phrases.length > 0 && hint(h("strong", {}, "To change. "), phrases.join("; ")),
      caution && notice("caution", caution),
    );
  });
  const work = (row) => {
    const changes = fields.changes();
    if (Object.keys(changes).length) return resource.update(row, changes);
    throw new Problem({ status: 422, code: "unchanged", detail: "No value has been changed." });
  };
  const title = `Change ${subject(resource, rows)}`;
  const dialog = eachRowDialog(
    { resource, rows, title, verb: "Save", news: "Saved.", work, repeatable: true },
    intro,
    rows.length > 1 && hint(`${some(rows.map(resource.label), 6)}. Only what you change is set.`),
    fields.element,
  );
  dialog.querySelector(".footer").prepend(summary);
}

export function removeDialog(resource, rows) {
  const verb = resource.removing ?? "Delete";
  const title = `${verb} ${subject(resource, rows)}?`;
  const dialog = eachRowDialog(
    { resource, rows, title, verb, news: "Done.", work: resource.remove },
    rows.length > 1 && hint(some(rows.map(resource.label), 12)),
    notice("caution", resource.removal ?? "This cannot be undone."),
  );
  dialog.classList.add("brief");
  dialog.querySelector("button.primary").classList.add("destructive");
  // Enter must not delete by habit.
  dialog.querySelector(".actions > :last-child").focus();
}
