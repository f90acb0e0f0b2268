// Files are read by the service without being stored, shown, and only then uploaded.

import { fill, h } from "../dom.js";
import { hint, panel, table } from "../components/panels.js";
import { attempt, badge, failure, needsRole, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { mayEdit } from "../session.js";
import { NOTHING, counted, exact, number, some } from "../wording.js";
import { uploadOptions } from "./upload-options.js";

const MAX_SHOWN = 100;
const MAX_IN_VIEW = 8;
const OUTCOMES = { created: "New", unchanged: "Already stored" };

function itemTable(route, items) {
  const unit = (item) =>
    item.unit && item.unit !== item.sensor_unit
      ? `${item.sensor_unit}, from ${item.unit}`
      : item.sensor_unit;
  const signalColumns = [
    ["Column", (item) => item.column || NOTHING, "text"],
    [
      "Start",
      (item) =>
        item.start
          ?.replace("T", " ")
          .replace(/(\.\d*?[1-9])0+(?=\D)/, "$1")
          .replace("Z", " UTC"),
      "text",
    ],
    ["Rate, Hz", (item) => number(item.sample_rate_hz)],
    ["Samples", (item) => exact(item.samples ?? 0)],
  ];
  const cycleColumns = [
    ["Day", (item) => item.day, "text"],
    ["Part", (item) => item.part || "Whole day", "text"],
  ];
  const outcome = (item) =>
    item.outcome === "replaced" ? badge("caution", "Replaces") : OUTCOMES[item.outcome];
  const columns = [
    ["Sensor", (item) => item.sensor],
    ...(route === "signals" ? signalColumns : cycleColumns),
    ["Cycles", (item) => exact(item.cycles)],
    ["Largest range", (item) => `${number(item.max_range)} ${unit(item)}`],
    ["Outcome", outcome, "text"],
  ];
  const shown = `${items.length > MAX_SHOWN ? `the first ${MAX_SHOWN} of` : "all"} ${counted(items.length, "row")}`;
  return [
    h("div.limited", {}, table("How the file was read", columns, items.slice(0, MAX_SHOWN))),
    items.length > MAX_IN_VIEW && hint(`Scroll the table for ${shown}.`),
  ];
}

const tally = ({ created, replaced, unchanged }) =>
  `${exact(created)} new, ${exact(replaced)} replaced, ${exact(unchanged)} unchanged`;

function preview(route, result) {
  const kind = route === "signals" ? "raw signals" : "counted cycles";
  const sensors = counted(new Set(result.items.map((item) => item.sensor)).size, "sensor");
  return [
    notice(
      "info",
      h("strong", {}, "Nothing is stored yet. "),
      `Read as ${kind} (${result.format}) of ${sensors}: ${tally(result)}.`,
    ),
    warningList(result.warnings, { open: true }),
    itemTable(route, result.items),
  ];
}

/** Builds the card that previews and uploads a file. `inTurn` runs one request at a time. */
function fileCard(study, file, inTurn) {
  const { api, path, structure } = study;
  const options = uploadOptions(structure);
  const outlet = h("div", { "aria-live": "polite" });
  const trouble = h("div.outlet");
  const upload = h("button.primary", { type: "button", hidden: true }, "Upload");
  const send = (route, query) => inTurn(() => api.post(`${path}/${route}`, file, query));
  let route = "signals";
  let previewed = null;
  let readings = 0;

  async function dryRun(to, mayTurn) {
    const query = options.query(to);
    try {
      return { to, query, result: await send(to, { ...query, dry_run: true }) };
    } catch (error) {
      if (error.code !== "wrong_route" || !mayTurn) return { to, error };
      return dryRun(to === "signals" ? "cycles" : "signals", false);
    }
  }

  async function read() {
    const reading = ++readings;
    upload.hidden = true;
    fill(trouble);
    fill(outlet, hint("Reading…"));
    const { to, query, result, error } = await dryRun(
      options.chosenRoute() || route,
      !options.chosenRoute(),
    );
    if (reading !== readings) return;
    [route, previewed] = [to, query];
    options.offer(route, error, result);
    fill(outlet, error ? failure(error) : preview(route, result));
    upload.hidden = Boolean(error);
  }

  async function store() {
    const result = await send(route, previewed);
    readings++;
    const next = h("a", { href: study.tabLink("") }, "See the lifetime.");
    fill(
      outlet,
      notice("done", h("strong", {}, "Stored: "), `${tally(result)}. `, next),
      warningList(result.warnings),
    );
    controls.remove();
    next.focus();
  }

  const onsubmit = (event) => {
    event.preventDefault();
    read();
  };
  // What is uploaded must be what was shown.
  const oninput = () => {
    readings++;
    upload.hidden = true;
  };
  const discard = h("button", { type: "button", onclick: () => card.remove() }, "Discard");
  const actions = h("div.actions", {}, upload, h("button", {}, "Preview again"), discard);
  const controls = h("form", { onsubmit, oninput }, options.element, actions, trouble);
  const card = panel(file.name, null, outlet, controls);
  upload.addEventListener("click", () => attempt(upload, trouble, store));
  read();
  return card;
}

export function uploadView(study) {
  const { me, structure } = study;
  if (!mayEdit(me)) return needsRole("Uploading", "an editor or admin key", me);
  if (!structure.sensors.length) {
    return notice(
      "info",
      "The structure has no sensors. ",
      h("a", { href: study.tabLink("inputs") }, "Add one under Inputs."),
    );
  }
  let last = Promise.resolve();
  const inTurn = (request) => (last = last.then(request, request));
  const cards = h("div");
  const take = (files) => cards.prepend(...[...files].map((file) => fileCard(study, file, inTurn)));
  const onchange = ({ target }) => {
    take(target.files);
    target.value = "";
  };
  const dropZone = h(
    "label.drop",
    {
      ondragover: () => dropZone.classList.add("over"),
      ondragleave: () => dropZone.classList.remove("over"),
      ondrop: (event) => {
        dropZone.classList.remove("over");
        take(event.dataTransfer.files);
      },
    },
    h("input.unseen", { type: "file", multiple: true, onchange }),
    h("strong", {}, "Drop files here, or choose them"),
    h("span.muted", {}, "You see how each was read before anything is stored."),
  );
  return [
    dropZone,
    hint(
      "Raw signals: CSV, TSV, xlsx, catman, TOA5, FBGS, TDMS or OSMOS, with columns named ",
      h("code", {}, some(structure.sensors.map((sensor) => sensor.channel))),
      ". Counted cycles: a table with the columns ",
      h("code", {}, "sensor, day, range, count"),
      ". For a whole archive, use ",
      h("code", {}, "palmgren upload"),
      ".",
    ),
    cards,
  ];
}
