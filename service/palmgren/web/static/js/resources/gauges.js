// Gauges: many sensors at once, each with the zone that it watches.

import { Problem } from "../api.js";
import { fill, h } from "../dom.js";
import { field, input } from "../components/forms.js";
import { fieldset, pick } from "../editor/fieldset.js";
import { cellsOf, textOf } from "../upload/text.js";
import { counted, distinct, some } from "../wording.js";
import { keyFor, strengthFields } from "./common.js";
import { sensorFields } from "./sensors.js";

const HEAD_BYTES = 2 ** 18;
const HEAD_LINES = 60;
const CLOCK = /^(t|time|timestamp|date|datetime|record)\s*([[(].*)?$/i;

/** Finds a text file's column names: its first line with the most different words. */
async function headingsOf(file) {
  const lines = (await textOf(file.slice(0, HEAD_BYTES)))?.split(/\r\n?|\n/, HEAD_LINES) ?? [];
  const named = (line) =>
    distinct(cellsOf(line).filter((cell) => /\p{L}/u.test(cell) && isNaN(cell)));
  const best = lines.map(named).reduce((most, one) => (one.length > most.length ? one : most), []);
  return best.filter((name) => !CLOCK.test(name));
}

/** Builds the controls for gauges that share their settings. `read` gives {sensors, zones}. */
export function gaugeControls(curves) {
  const names = h("textarea", { rows: 3, spellcheck: "false" });
  const prefix = input("", { spellcheck: "false", autocapitalize: "off" });
  const summary = h("p.hint", { "aria-live": "polite" });
  const settings = fieldset([
    ...pick(sensorFields(), ["unit", "recording"]),
    ...pick(strengthFields(curves), ["curve", "safety_factor"]),
  ]);
  names.required = true;

  function columns() {
    // With one name a line, a name may hold a comma.
    const typed = names.value.trim();
    const all = distinct(
      (typed.includes("\n") ? typed.split("\n") : cellsOf(typed))
        .map((name) => name.trim())
        .filter(Boolean),
    );
    const kept = all.filter((name) => name.startsWith(prefix.value.trim()));
    return { kept, others: all.filter((name) => !kept.includes(name)) };
  }

  function summarise() {
    const { kept, others } = columns();
    fill(
      summary,
      kept.length > 0 && [
        h("strong", {}, `${counted(kept.length, "gauge")}: `),
        `${some(kept, 5)}. `,
      ],
      others.length > 0 && `Left out: ${some(others, 8)}.`,
    );
  }

  async function take({ target }) {
    const [file] = target.files;
    if (!file) return;
    const found = await headingsOf(file);
    if (!found.length)
      return fill(summary, `${file.name} is no text file with column names. Type them.`);
    names.value = found.join("\n");
    summarise();
  }

  function read() {
    const { kept } = columns();
    if (!kept.length)
      throw new Problem({ status: 422, code: "invalid", detail: "No column name is left." });
    const { unit, recording, ...strength } = settings.values();
    const keys = kept.map((name, index) => keyFor(name) || `gauge-${index + 1}`);
    return {
      sensors: keys.map((key, index) => ({ key, channel: kept[index], unit, recording })),
      zones: keys.map((key) => ({ key, sensor: key, ...strength })),
    };
  }

  const chooser = h("input", { type: "file", onchange: take });
  const element = h(
    "div",
    {},
    h(
      "div.fields",
      { oninput: summarise },
      field("Column names", names, "As in your files, one on each line or with commas between."),
      field("Or read them from a file", chooser, "A logger's text file. It is not uploaded."),
      field("Only names that begin with", prefix, "To leave out columns that are not strain."),
    ),
    summary,
    settings.element,
  );
  return { element, read };
}

/** Adds gauges to a structure, all of them or none. */
export async function addGauges({ api, path }, { sensors, zones }) {
  const made = [];
  try {
    for (const [kind, rows] of Object.entries({ sensors, zones })) {
      for (const row of rows) {
        await api.post(`${path}/${kind}`, row);
        made.unshift(`${path}/${kind}/${row.key}`);
      }
    }
  } catch (error) {
    // Otherwise the next try would find their keys taken.
    for (const url of made) await api.delete(url);
    throw error;
  }
}
