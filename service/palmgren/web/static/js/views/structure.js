// What a structure's views share: its heading, the tabs, and the choice of scenario and days.

import { change, link, redraw } from "../address.js";
import { h } from "../dom.js";
import { field, input, select, values } from "../components/forms.js";
import { failure, noSuchView, notice, syntheticBadge } from "../components/notices.js";
import { navigation } from "../components/panels.js";
import { draft } from "../session.js";
import { counted, nameOf } from "../wording.js";
import { dataView } from "./data.js";
import { inputsView } from "./inputs.js";
import { overviewView } from "./overview.js";
import { reportButtons } from "./report.js";
import { statisticsView } from "./statistics.js";
import { whatIfView } from "./what-if.js";
import { zoneView } from "./zone.js";

const TABS = [
  { step: "", title: "Life", view: overviewView, results: true, quantile: true },
  { step: "damage", title: "Zones", view: zoneView, results: true, quantile: true, keeps: true },
  { step: "statistics", title: "Statistics", view: statisticsView, results: true },
  {
    step: "what-if",
    title: "What if",
    view: whatIfView,
    results: true,
    quantile: true,
    keeps: true,
    unsaved: true,
  },
  { step: "inputs", title: "Inputs", view: inputsView },
  { step: "upload", title: "Data", view: dataView },
];
const PROBABILITIES = ["0.001", "0.01", "0.023", "0.05", "0.1", "0.5"];

function probabilityChoice(chosen = "") {
  const offered = [...new Set([...PROBABILITIES, chosen])].filter(Boolean);
  const options = offered.map((value) => [value, `${Number((value * 100).toPrecision(6))}%`]);
  const onchange = (event) => change({ probability: event.target.value });
  const attributes = { id: "probability", onchange };
  return field(
    "Risk of failure",
    select("probability", [["", "The curves' own"], ...options], chosen, attributes),
  );
}

function choices({ structure, scenario, period, query }, tab) {
  const scenarios = structure.scenarios.map((one) => [one.key, nameOf(one)]);
  if (!scenarios.some(([key]) => key === scenario)) scenarios.unshift([scenario]);
  const onchange = (event) => change({ scenario: event.target.value });
  const names = ["from", "to", ...(tab.quantile && hasServiceDates(structure) ? ["as_of"] : [])];
  // Typing a date passes through other valid dates, so days wait for the button.
  const onsubmit = (event) => {
    event.preventDefault();
    const typed = values(event.target);
    change({ ...Object.fromEntries(names.map((name) => [name, typed[name]])), days: "" });
  };
  const day = (name) => input(name, { id: name, type: "date", value: query[name] });
  const limited = names.some((name) => query[name]);
  const days = period.from || period.to ? "Only these days" : "Whole history";
  return h(
    "form.choices",
    { onsubmit },
    field("Scenario", select("scenario", scenarios, scenario, { id: "scenario", onchange })),
    tab.quantile && probabilityChoice(query.probability),
    h(
      "details.period",
      { open: Boolean(limited || query.days) },
      h("summary", {}, days, names.includes("as_of") && `, as of ${query.as_of ?? "today"}`),
      h(
        "div.choices",
        {},
        field("From", day("from")),
        field("To", day("to")),
        names.includes("as_of") && field("Remaining life as of", day("as_of")),
        h("button", { id: "apply-days" }, "Apply"),
        limited &&
          h(
            "button",
            { type: "button", onclick: () => change({ from: "", to: "", as_of: "" }) },
            "Clear",
          ),
      ),
    ),
  );
}

function heading(study, tab) {
  const { structure } = study;
  return h(
    "div.heading",
    {},
    h("h1", {}, nameOf(structure)),
    syntheticBadge(structure),
    h("span.muted", {}, counted(structure.zones.length, "zone")),
    // A report is of a stored scenario, so it could not show a what-if.
    !tab.unsaved && reportButtons(study),
  );
}

async function body(study, tab) {
  if (tab.results && !study.structure.zones.length) {
    const next = h(
      "a",
      { href: study.tabLink("inputs", { part: "zones" }) },
      "Add one under Inputs.",
    );
    return notice("danger", "The structure has no zones, so its life is unknown. ", next);
  }
  try {
    return await tab.view(study);
  } catch (error) {
    if (error.status === 401) throw error;
    return failure(error, redraw);
  }
}

const hasServiceDates = ({ in_service_since: since, zones }) =>
  Boolean(since) || zones.every((zone) => zone.in_service_since);

// Anything but a key could lead the requests to another route.
const isKey = (text) => /^[A-Za-z0-9][\w.-]*$/.test(text);

/** Builds a structure's page, and hands its tab a `study`: the structure and the choices made. */
export async function structureView(context) {
  const { api, steps, query } = context;
  const [, key = "", step = ""] = steps;
  const tab = TABS.find((one) => one.step === step);
  if (!tab || !isKey(key) || !isKey(query.scenario ?? key)) throw noSuchView();
  const path = `structures/${key}`;
  const structure = await api.get(path);
  const scenario = query.scenario ?? structure.main_scenario;
  const results = `${path}/scenarios/${scenario}`;
  const period = { from: query.from, to: query.to };
  const asked = { ...period, probability: query.probability };
  const kept = { scenario: query.scenario, as_of: query.as_of, ...asked };
  const names = new Map(structure.zones.map((zone) => [zone.key, nameOf(zone)]));
  const tabLink = (to, more = {}) =>
    link(["structures", key, to].filter(Boolean), { ...kept, ...more });
  const study = {
    ...context,
    structure,
    path,
    scenario,
    results,
    period,
    asked,
    tabLink,
    zoneLink: (zone, more = {}) => tabLink("damage", { zone, ...more }),
    zoneName: (zone) => names.get(zone) ?? zone,
    /** The day from which the remaining life that is shown counts. */
    asOf: query.as_of,
    /** Fetches the remaining life, or gives null without service dates. */
    async remaining(more = {}) {
      if (!hasServiceDates(structure)) return null;
      const answer = await api.get(`${results}/remaining-life`, {
        ...asked,
        as_of: study.asOf,
        ...more,
      });
      study.asOf = answer.as_of;
      return answer;
    },
  };

  // A tab that `keeps` opens again on the zone or the what-if that it last showed.
  const lastQueries = draft(`tabs of ${key}`, () => new Map());
  if (tab.keeps) lastQueries.set(tab, { ...query, open: null });
  const tabs = TABS.map((one) => [
    one.title,
    tabLink(one.step, { ...lastQueries.get(one), ...kept }),
    one === tab,
  ]);
  return [
    heading(study, tab),
    navigation("tabs", "Views of the structure", tabs),
    tab.results && choices(study, tab),
    await body(study, tab),
  ];
}
