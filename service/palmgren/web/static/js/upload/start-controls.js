// The controls that give many files their starts.

import { fill, h } from "../dom.js";
import { field, input } from "../components/forms.js";
import { notice } from "../components/notices.js";
import { startsFromNames, startsFromTable } from "./starts.js";

/** Builds the controls. `onChange` hears when the starts have changed. */
export function startControls(onChange) {
  const status = h("div", { "aria-live": "polite" });
  let startOf = () => undefined;

  async function use(find, source) {
    try {
      startOf = await find();
      fill(status, source && h("p.hint", {}, `The starts come from ${source}.`));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      startOf = () => undefined;
      fill(status, notice("danger", `No start can be taken from ${source}. ${error.message}`));
    }
    onChange();
  }

  function useTable(table) {
    pattern.value = "";
    return use(() => startsFromTable(table), table.name);
  }

  function usePattern() {
    const text = pattern.value.trim();
    chooser.value = "";
    use(() => (text ? startsFromNames(text) : () => undefined), text && `the pattern ${text}`);
  }

  const pattern = input("", {
    placeholder: "%Y%m%d_%H%M%S",
    spellcheck: "false",
    onchange: usePattern,
  });
  const chooser = h("input", {
    type: "file",
    onchange: () => chooser.files[0] && useTable(chooser.files[0]),
  });
  const fields = h(
    "div.fields",
    {},
    field("Table of starts", chooser, "CSV rows such as R1.csv,2024-03-01T10:00:00."),
    field("Or a pattern in their names", pattern, "This one reads OS1_20240301_103000.csv."),
  );
  const folder = h(
    "details.group",
    {},
    h("summary", {}, "Starts, for files with only relative time"),
    fields,
  );
  return {
    element: h("div", {}, folder, status),
    of: (file) => startOf(file),
    unfold: () => (folder.open = true),
    /** Takes from `files` a table that gives the others their starts, and returns the rest. */
    async withoutTable(files, earlier) {
      for (const table of files) {
        const found = await startsFromTable(table).catch(() => null);
        const others = files.filter((file) => file !== table);
        if (found && [...others, ...earlier].some(found)) {
          await useTable(table);
          return others;
        }
      }
      return files;
    },
  };
}
