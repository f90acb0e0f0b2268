// The query parameters that supply what a file lacks. Those that an answer asks for come forward.

import { h } from "../dom.js";
import { field, input, numberInput, select, values } from "../components/forms.js";

const choice = (name, ...options) => select(name, [["", "Not set"], ...options]);

// A file that was read on a guess gets a warning, and this is the parameter that corrects it.
const CORRECTED_BY = new Map([
  ["date_order_assumed", "date_order"],
  ["encoding_assumed", "encoding"],
  ["thousands", "decimal"],
]);

/** Lists the parameters, each as [its route, or null for both; label; control; help]. */
function parameters({ timezone }, sensorChoice) {
  return [
    ["signals", "Sample rate, Hz", numberInput("sample_rate_hz", { min: 0 })],
    [
      "signals",
      "Time zone",
      input("timezone", { placeholder: timezone }),
      "Of times without an offset.",
    ],
    [
      null,
      "Columns",
      input("columns"),
      "By position, with commas, and empty to skip one. For signals: time and sensors' keys. For cycles: sensor, day, range and count.",
    ],
    [
      "signals",
      "Flagged rows",
      choice("flagged", ["drop", "Leave them out"], ["keep", "Keep them"]),
    ],
    ["signals", "Marker of a missing sample", numberInput("no_data", { placeholder: "-9999" })],
    ["cycles", "Sensor", sensorChoice, "For a table without a sensor column."],
    ["cycles", "Day", input("day", { type: "date" }), "For a table without a day column."],
    [
      null,
      "Order of dates",
      choice("date_order", ["dmy", "Day, month, year"], ["mdy", "Month, day, year"]),
    ],
    [null, "Decimal mark", choice("decimal", ["point", "Point"], ["comma", "Comma"])],
    [null, "Encoding", input("encoding", { placeholder: "utf-8" })],
    [
      null,
      "If other data is stored",
      select("on_conflict", [
        ["", "Keep it, and refuse the file"],
        ["replace", "Replace it"],
      ]),
    ],
  ];
}

/** Builds the options that all the files share. */
export function uploadOptions(structure) {
  const kind = select("", [
    ["", "Find out"],
    ["signals", "Raw signals"],
    ["cycles", "Counted cycles"],
  ]);
  const sensorChoice = choice("sensor");
  const options = parameters(structure, sensorChoice).map(([route, label, control, help]) => ({
    route,
    name: control.name,
    element: field(label, control, help),
  }));
  const asked = h("div.fields");
  const others = h(
    "div.fields",
    {},
    field("The files hold", kind),
    options.map(({ element }) => element),
  );
  const of = (route) => options.filter((option) => [null, route].includes(option.route));
  return {
    element: h("div", {}, asked, h("details.group", {}, h("summary", {}, "More options"), others)),
    chosenRoute: () => kind.value,
    query: (route) => Object.assign({}, ...of(route).map(({ element }) => values(element))),
    /** Offers the structure's present sensors. */
    list(sensors) {
      const { value } = sensorChoice;
      const items = sensors.map(({ key }) => h("option", { selected: key === value }, key));
      sensorChoice.replaceChildren(sensorChoice.options[0], ...items);
    },
    /** Brings forward the options that a file's error or result asks for. */
    offer({ error, result }) {
      const names = error?.parameters ?? result?.warnings.map(({ code }) => CORRECTED_BY.get(code));
      for (const { name, element } of options) {
        if (names?.includes(name) && element.parentNode !== asked) asked.append(element);
      }
    },
  };
}
