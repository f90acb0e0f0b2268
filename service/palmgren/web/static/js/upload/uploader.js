// The panel that previews and uploads files. It is a draft, so a look at another view loses nothing.

import { redraw } from "../address.js";
import { fill, h } from "../dom.js";
import { action } from "../components/forms.js";
import { failure, notice } from "../components/notices.js";
import { hint, panel, scroller } from "../components/panels.js";
import { warningList } from "../components/warnings.js";
import { counted, exact, some } from "../wording.js";
import { uploadOptions } from "./options.js";
import { needsStart, previewTable } from "./preview.js";
import { Queue } from "./queue.js";
import { startControls } from "./start-controls.js";

const MAX_ERRORS = 4;

const namesOf = (entries) => some(entries.map(({ file }) => file.name));

function tally(entries) {
  const sum = (name) => exact(entries.reduce((total, { result }) => total + result[name], 0));
  return `${sum("created")} new, ${sum("replaced")} replaced, ${sum("unchanged")} unchanged`;
}

/** Says why files were refused, once for each cause. */
function refusals(entries, raiseLimit) {
  const [startless, others] = [true, false].map((wanted) =>
    entries.filter((entry) => needsStart(entry) === wanted),
  );
  const causes = [...Map.groupBy(others, ({ error }) => error.message).values()];
  const explained = causes.slice(0, MAX_ERRORS).map((alike) => {
    const element = failure(alike[0].error);
    element.prepend(h("strong", {}, `${namesOf(alike)}: `));
    if (alike[0].error.code === "max_range")
      element.append(action("Raise max_range…", () => raiseLimit(alike[0].error)));
    return element;
  });
  return [
    startless.length > 0 &&
      notice(
        "caution",
        h("strong", {}, `${namesOf(startless)}: `),
        "no start is known. Give it below, or in the file's row.",
      ),
    explained,
    causes.length > MAX_ERRORS && hint("Press another refused file's name for its cause."),
  ];
}

/**
 * Builds the uploader. Each view that shows it calls `attach` with its study, the function that
 * builds a warning's remedies, and the one that opens the editor on `max_range`.
 */
export function uploader(api, path, structure) {
  let view = null;
  let sensors = null;
  const options = uploadOptions(structure);
  const starts = startControls(() => queue.readAgain());
  const settings = {
    route: options.chosenRoute,
    query: (route, { file, start }) => ({
      ...options.query(route),
      start: route === "signals" ? start || starts.of(file) : null,
    }),
  };
  const queue = new Queue(api, path, settings, draw);
  const preview = previewTable(queue, () => view.study.structure.timezone);

  const bar = h("progress", { "aria-label": "Progress" });
  const status = h("div", { "aria-live": "polite" });
  const findings = h("div");
  const button = (text, onclick, kind = "") =>
    h(`button${kind}`, { type: "button", onclick }, text);
  const upload = button("", store, ".primary");
  const stop = button("Stop", () => queue.stop());
  const again = button("Preview again", () => queue.readAgain());
  const clear = button("Clear", () => queue.remove(queue.entries));
  const controls = h("fieldset", {}, starts.element, options.element);
  options.element.addEventListener("change", () => queue.readAgain());
  const element = panel(
    "Files",
    null,
    status,
    h("div.actions", {}, upload, bar, stop, again, clear),
    findings,
    controls,
    h("div.limited.stacking", {}, scroller("The files", preview.element)),
  );

  async function store() {
    // What is uploaded must be what was shown.
    if (queue.progress) return;
    await queue.store();
    // The list of stored records has changed.
    if (element.isConnected) redraw();
  }

  function conclusion() {
    const [read, stored] = [queue.having("read"), queue.having("stored")];
    const left = queue.having("refused", "failed").length;
    const next = h("a", { href: view.study.tabLink(""), autofocus: true }, "See the life.");
    return [
      stored.length > 0 &&
        notice(
          left ? "caution" : "done",
          h("strong", {}, "Stored: "),
          `${tally(stored)}, from ${counted(stored.length, "file")}. `,
          left > 0 && h("strong", {}, `Not stored: ${counted(left, "file")}. `),
          next,
        ),
      read.length > 0 &&
        notice(
          "info",
          h("strong", {}, stored.length ? "Not stored yet. " : "Nothing is stored yet. "),
          `${counted(read.length, "file")} read: ${tally(read)}. Times are in ${view.study.structure.timezone}.`,
          left > 0 && h("strong", {}, ` Left out: ${counted(left, "file")}.`),
        ),
    ];
  }

  function draw(entry) {
    const { progress, entries } = queue;
    if (entry) options.offer(entry);
    if (entry && needsStart(entry)) starts.unfold();
    const ready = queue.having("read").length;
    const unfinished = entries.length > queue.having("stored").length;
    element.hidden = !entries.length;
    upload.textContent = `Upload ${counted(ready, "file")}`;
    upload.hidden = Boolean(progress) || !ready;
    again.hidden = Boolean(progress) || !unfinished;
    bar.hidden = !progress;
    stop.hidden = !progress?.storing;
    clear.hidden = controls.disabled = Boolean(progress?.storing);
    controls.hidden = !unfinished;
    preview.draw();
    if (progress) {
      Object.assign(bar, { max: progress.total, value: progress.done });
      const at = Math.min(progress.done + 1, progress.total);
      fill(
        status,
        hint(
          `${progress.storing ? "Uploading" : "Reading"} file ${at} of ${progress.total}. It goes on if you look at another view.`,
        ),
      );
      return;
    }
    const warnings = entries.flatMap(({ result }) => result?.warnings ?? []);
    fill(status, conclusion());
    fill(
      findings,
      refusals(queue.having("refused", "failed"), view.raiseLimit),
      warningList(warnings, {
        open: (group, place) => place === 0 || group.severity !== "note",
        remedies: view.remedies,
      }),
    );
  }

  return {
    element,
    attach(next) {
      // A preview holds only for the sensors that it was made with.
      const before = sensors;
      sensors = JSON.stringify(next.study.structure.sensors);
      view = next;
      options.list(next.study.structure.sensors);
      if (before === sensors || queue.progress?.storing) draw();
      else queue.readAgain();
    },
    async take(files) {
      const earlier = queue.entries.map(({ file }) => file);
      queue.add(await starts.withoutTable(files, earlier));
    },
  };
}
