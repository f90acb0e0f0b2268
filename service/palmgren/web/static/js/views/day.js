// One day of a zone: its figures, its largest event, and leaving it out.

import { redrawWith } from "../address.js";
import { covers, localTime } from "../calendar.js";
import { eventChart } from "../charts/event.js";
import { h } from "../dom.js";
import { formDialog, showDialog } from "../components/dialog.js";
import { downloads } from "../components/downloads.js";
import { notice } from "../components/notices.js";
import { facts, hint } from "../components/panels.js";
import { kindOf } from "../components/warnings.js";
import { addDialog, removeDialog } from "../editor/dialogs.js";
import { exclusionResource, includeDay } from "../resources/exclusions.js";
import { mayEdit } from "../session.js";
import { number, percent } from "../wording.js";

/** Lists the keys of the sensors that a zone takes a day from, in the order in which it tries them. */
const sourcesOf = (zone) =>
  [zone.sensor, ...zone.earlier_sensors, zone.fallback_sensor].filter(Boolean);

/** Fetches the stored days of a zone's sensors: for each day, that of the sensor which it uses. */
export async function storedDays({ api, path, period }, zone) {
  const lists = await Promise.all(
    sourcesOf(zone).map(async (sensor) =>
      (await api.all(`${path}/sensors/${sensor}/days`, period)).map((day) => ({ ...day, sensor })),
    ),
  );
  const isUsed = (one) => !one.excluded && one.observed_fraction > 0;
  const byDay = Map.groupBy(lists.flat(), ({ day }) => day);
  return new Map([...byDay].map(([day, all]) => [day, all.find(isUsed) ?? all[0]]));
}

function buttons(study, sensor, { day, excluded }) {
  const { api, path, structure } = study;
  const exclude = () =>
    addDialog(exclusionResource(study), { given: { from: day, to: day, sensors: [sensor.key] } });
  const include = () => {
    const shared = structure.excluded.some((period) => covers(period, day));
    const submit = async (close) => {
      await includeDay(study, sensor, day);
      close();
      redrawWith("Saved.");
    };
    const whose = shared ? "all sensors" : `sensor ${sensor.key}`;
    formDialog(
      `Include ${day} again?`,
      "Include",
      submit,
      hint(`It will count again for ${whose}.`),
    );
  };
  const resource = {
    noun: "day",
    label: () => `${day} of ${sensor.key}`,
    removal: "Its cycles are deleted for good. To keep them out of results only, exclude the day.",
    remove: () => api.delete(`${path}/sensors/${sensor.key}/days/${day}`),
  };
  const button = (text, next) => {
    const onclick = ({ target }) => {
      target.closest("dialog").close();
      next();
    };
    return h("button", { type: "button", onclick }, text);
  };
  return [
    excluded ? button("Include it again…", include) : button("Exclude this day…", exclude),
    button("Delete its data…", () => removeDialog(resource, [day])),
  ];
}

function event({ timezone }, { event: samples, unit, from_signals: fromSignals }) {
  if (!samples) {
    return hint(
      fromSignals
        ? "No samples were kept of this day."
        : "The day came as counted cycles, so it has no samples.",
    );
  }
  return [
    h("h3", {}, `The largest event, from ${localTime(samples.start, timezone)} in ${timezone}`),
    eventChart(samples, unit),
  ];
}

/** Shows a day. `stored` is its entry in `storedDays`, and `damage` its damage in the zone. */
export async function showDay(study, zone, day, stored, damage) {
  const { api, me, path, structure } = study;
  const title = `${day} in ${study.zoneName(zone.key)}`;
  if (!stored) {
    const meaning =
      damage === 0
        ? "Its sensor is triggered, so it counts as free of load."
        : "It counts as missing.";
    return showDialog(title, notice("info", `Nothing is stored for this day. ${meaning}`));
  }
  const url = `${path}/sensors/${stored.sensor}/days/${day}`;
  const answer = await api.get(url);
  const sensor = structure.sensors.find(({ key }) => key === stored.sensor);
  const flags = answer.flags
    .map(kindOf)
    .map(({ title: flag, severity, advice }) =>
      h(`p.warning.${severity}`, {}, h("strong", {}, `${flag}. `), advice),
    );
  const dialog = showDialog(
    title,
    answer.excluded && notice("info", "This day is excluded: results treat it as missing."),
    facts([
      ["Damage", number(damage)],
      ["Largest range", `${number(answer.max_range)} ${answer.unit}`],
      ["Cycles", number(answer.cycles)],
      ["Observed", percent(answer.observed_fraction)],
      ["Sensor", sensor.key],
    ]),
    flags.length > 0 && h("div.warnings", {}, flags),
    event(structure, answer),
  );
  const actions = dialog.querySelector(".footer .actions");
  actions.append(
    ...(mayEdit(me) ? buttons(study, sensor, answer) : []),
    ...downloads(api, "the day's cycles", url, {}),
  );
}
