// How the service read the files: a row for each, and each sensor's part on request.

import { localTime } from "../calendar.js";
import { fill, h } from "../dom.js";
import { showDialog } from "../components/dialog.js";
import { action, input } from "../components/forms.js";
import { badge, failure } from "../components/notices.js";
import { hint, table } from "../components/panels.js";
import { warningList } from "../components/warnings.js";
import { NOTHING, counted, distinct, exact, number } from "../wording.js";

const MAX_ITEMS = 200;
const OUTCOMES = { created: "New", unchanged: "Already stored" };

export const needsStart = ({ error }) => Boolean(error?.parameters?.includes("start"));

const outcome = (name) => (name === "replaced" ? badge("caution", "Replaces") : OUTCOMES[name]);

function showItems({ file, route, result, error }, timezone) {
  if (error) return showDialog(file.name, failure(error));
  const unit = (item) =>
    item.unit && item.unit !== item.sensor_unit
      ? `${item.sensor_unit}, from ${item.unit}`
      : item.sensor_unit;
  const signalColumns = [
    ["Column", (item) => item.column || NOTHING, "text"],
    ["Start", (item) => localTime(item.start, timezone), "text"],
    ["Rate, Hz", (item) => number(item.sample_rate_hz)],
    ["Samples", (item) => exact(item.samples ?? 0)],
  ];
  const cycleColumns = [
    ["Day", (item) => item.day, "text"],
    ["Part", (item) => item.part || "Whole day", "text"],
  ];
  const columns = [
    ["Sensor", (item) => item.sensor],
    ...(route === "signals" ? signalColumns : cycleColumns),
    ["Cycles", (item) => exact(item.cycles)],
    ["Largest range", (item) => `${number(item.max_range)} ${unit(item)}`],
    ["Outcome", (item) => outcome(item.outcome), "text"],
  ];
  const { items, format, warnings } = result;
  showDialog(
    file.name,
    hint(
      `Read as ${route === "signals" ? "raw signals" : "counted cycles"} (${format}).`,
      items.length > MAX_ITEMS &&
        ` These are the first ${MAX_ITEMS} of ${counted(items.length, "row")}.`,
    ),
    warningList(warnings),
    table("How the file was read", columns, items.slice(0, MAX_ITEMS)),
  ).classList.add("broad");
}

function stateOf(entry) {
  const { state, result } = entry;
  if (state === "waiting") return h("span.muted", {}, "Reading…");
  if (state === "sending") return h("span.muted", {}, "Uploading…");
  if (state === "stored") return badge("done", "Stored");
  if (state === "failed") return badge("danger", "Not stored");
  if (state === "refused")
    return needsStart(entry) ? badge("caution", "Needs a start") : badge("danger", "Refused");
  return outcome(result.replaced ? "replaced" : result.created ? "created" : "unchanged");
}

/** Sums up a file's items: when they begin, what they hold, and their largest range in each unit. */
function figuresOf({ route, result }, timezone) {
  const items = result?.items ?? [];
  if (!items.length) return ["", "", ""];
  const days = distinct(items.map(({ day }) => day)).sort();
  const first = items.reduce((least, { start }) => Math.min(least, Date.parse(start)), Infinity);
  const when =
    route === "signals"
      ? localTime(first, timezone)
      : distinct([days[0], days.at(-1)]).join(" to ");
  const sensors = counted(distinct(items.map(({ sensor }) => sensor)).length, "sensor");
  const rates = distinct(items.map((item) => number(item.sample_rate_hz))).join(", ");
  const largest = [...Map.groupBy(items, (item) => item.sensor_unit)].map(
    ([unit, alike]) =>
      `${number(alike.reduce((most, item) => Math.max(most, item.max_range), 0))} ${unit}`,
  );
  return [
    when,
    `${sensors}, ${route === "signals" ? `${rates} Hz` : "counted cycles"}`,
    largest.join(", "),
  ];
}

/** Builds the table of a queue's files. Its rows last, so that typing in one is not cut short. */
export function previewTable(queue, timezone) {
  const headings = ["File", "State", "Begins", "Holds", "Largest range", "Actions"];
  const body = h("tbody");
  const rows = new Map();

  function newRow(entry) {
    const { name } = entry.file;
    const open = () => (entry.result || entry.error) && showItems(entry, timezone());
    const onchange = () => {
      entry.start = start.value.trim();
      queue.readAgain([entry]);
    };
    const start = input("", {
      placeholder: "2024-03-01T10:00:00",
      "aria-label": `Start of ${name}`,
      hidden: true,
      onchange,
    });
    const cells = headings.slice(1).map((heading) => h("td.text", { "data-heading": heading }));
    const remove = action("Remove", () => queue.remove([entry]), {
      "aria-label": `Remove ${name}`,
    });
    cells.at(-1).append(h("span.pick", {}, start, remove));
    const head = h(
      "th",
      { scope: "row" },
      h("button.link", { type: "button", onclick: open }, name),
    );
    return { element: h("tr", {}, head, cells), cells, start, remove };
  }

  function update(entry) {
    const row = rows.get(entry);
    const key = [entry.state, entry.result, timezone()];
    if (!row.key || key.some((part, index) => part !== row.key[index])) {
      [stateOf(entry), ...figuresOf(entry, timezone())].forEach((content, index) =>
        fill(row.cells[index], content),
      );
    }
    row.key = key;
    if (entry.state !== "waiting")
      row.start.hidden =
        entry.state === "stored" ||
        !(entry.start || needsStart(entry) || (entry.error?.code === "clash" && entry.query.start));
    row.remove.hidden = entry.state === "stored" || Boolean(queue.progress?.storing);
  }

  const head = h(
    "thead",
    {},
    h(
      "tr",
      {},
      headings.map((text) => h("th.text", { scope: "col" }, text)),
    ),
  );
  return {
    element: h("table", {}, head, body),
    draw() {
      for (const [entry, { element }] of rows) {
        if (queue.entries.includes(entry)) continue;
        element.remove();
        rows.delete(entry);
      }
      for (const entry of queue.entries) {
        if (!rows.has(entry)) body.append(rows.set(entry, newRow(entry)).get(entry).element);
        update(entry);
      }
    },
  };
}
