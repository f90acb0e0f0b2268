// A structure's data: files to upload, and the records that are stored.

import { localTime } from "../calendar.js";
import { h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { hint, pager } from "../components/panels.js";
import { needsRole, notice } from "../components/notices.js";
import { flagChips } from "../components/warnings.js";
import { collection } from "../editor/collection.js";
import { draft, mayEdit } from "../session.js";
import { uploader } from "../upload/uploader.js";
import { DAYS_PER_YEAR, counted, duration, number, some } from "../wording.js";
import { editors } from "./editors.js";
import { remediesOf } from "./remedies.js";

function lengthOf({ start, end }) {
  const seconds = (Date.parse(end) - Date.parse(start)) / 1000;
  return seconds < 120 ? `${number(seconds)} s` : duration(seconds / 86_400 / DAYS_PER_YEAR);
}

function dropZone(take) {
  const onchange = ({ target }) => {
    take([...target.files]);
    target.value = "";
  };
  const zone = h(
    "label.drop",
    {
      ondragover: () => zone.classList.add("over"),
      ondragleave: () => zone.classList.remove("over"),
      ondrop: (event) => {
        zone.classList.remove("over");
        take([...event.dataTransfer.files]);
      },
    },
    h("input.unseen", { type: "file", multiple: true, onchange }),
    h("strong", {}, "Drop files here, or choose them"),
    h(
      "span.muted",
      {},
      "As many as you like, with their table of starts if they have one. You see how they were read before anything is stored.",
    ),
  );
  return zone;
}

function uploading(study) {
  const { api, me, path, structure } = study;
  if (!mayEdit(me)) return needsRole("Uploading", "an editor or admin key", me);
  if (!structure.sensors.length) {
    const next = h(
      "a",
      { href: study.tabLink("inputs", { part: "sensors" }) },
      "Add one under Inputs.",
    );
    return notice("info", "The structure has no sensors. ", next);
  }
  const files = draft(`files of ${path}`, () => uploader(api.lasting(), path, structure));
  files.attach({
    study,
    remedies: remediesOf(study),
    raiseLimit: ({ message }) => editors(study).sensors([], ["max_range"], message),
  });
  return [
    dropZone(files.take),
    hint(
      "Raw signals: tables, workbooks or loggers' files, with columns named ",
      h("code", {}, some(structure.sensors.map((sensor) => sensor.channel))),
      ". Counted cycles: a table with the columns ",
      h("code", {}, "sensor, day, range, count"),
      ". For a whole archive, use ",
      h("code", {}, "palmgren upload"),
      ".",
    ),
    files.element,
  ];
}

async function records({ api, me, path, query, structure }) {
  const url = `${path}/records`;
  const page = await api.get(url, { cursor: query.cursor });
  const sensors = (record) =>
    record.sensors.length > 3
      ? counted(record.sensors.length, "sensor")
      : record.sensors.join(", ");
  const resource = {
    noun: "record",
    heading: "Start",
    about: `Uploaded signals, newest first, with times in ${structure.timezone}. Counted cycles are under Zones, by day.`,
    fields: [],
    columns: [
      ["Length", lengthOf],
      ["Sensors", sensors, "text"],
      ["Flags", ({ flags }) => flagChips(flags), "text wide"],
    ],
    label: ({ start }) => localTime(start, structure.timezone),
    removal: "A record is deleted from all its sensors, for good. The rest of its day stays.",
    remove: ({ start }) => api.delete(`${url}/${encodeURIComponent(start)}`),
  };
  const tools = downloads(api, "the records", url, {});
  const element = collection("Stored records", resource, page.items, {
    editable: mayEdit(me),
    tools,
  });
  element.append(pager(page));
  return element;
}

export async function dataView(study) {
  // The uploader leaves the page that is shown, so it is taken only once nothing is left to wait for.
  const stored = await records(study);
  return [uploading(study), stored];
}
