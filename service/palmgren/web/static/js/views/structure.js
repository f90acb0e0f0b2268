// What a structure's views share: its heading, the tabs, and the choice of scenario and days.

import { change, link, redraw } from "../address.js";
import { Problem } from "../api.js";
import { h } from "../dom.js";
import { downloadButton } from "../components/downloads.js";
import { field, input, select, values } from "../components/forms.js";
import { failure, notice, syntheticBadge } from "../components/notices.js";
import { counted, nameOf } from "../wording.js";
import { damageView } from "./damage.js";
import { inputsView } from "./inputs.js";
import { overviewView } from "./overview.js";
import { statisticsView } from "./statistics.js";
import { uploadView } from "./upload.js";
import { whatIfView } from "./what-if.js";

const TABS = [
  { step: "", title: "Lifetime", view: overviewView, results: true, quantile: true },
  { step: "damage", title: "Damage", view: damageView, results: true },
  { step: "statistics", title: "Statistics", view: statisticsView, results: true },
  { step: "what-if", title: "What if", view: whatIfView, results: true, quantile: true },
  { step: "inputs", title: "Inputs", view: inputsView },
  { step: "upload", title: "Upload", view: uploadView },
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
  // Typing a date passes through other valid dates, so days wait for the button.
  const onsubmit = (event) => {
    event.preventDefault();
    const { from, to } = values(event.target);
    change({ from, to });
  };
  const day = (name) => input(name, { id: name, type: "date", value: period[name] });
  const limited = period.from || period.to;
  return h(
    "form.choices",
    { onsubmit },
    field("Scenario", select("scenario", scenarios, scenario, { id: "scenario", onchange })),
    tab.quantile && probabilityChoice(query.probability),
    h(
      "details.period",
      { open: Boolean(limited) },
      h("summary", {}, limited ? "Only these days" : "Whole history"),
      h(
        "div.choices",
        {},
        field("From", day("from")),
        field("To", day("to")),
        h("button", { id: "apply-days" }, "Apply"),
        limited &&
          h("button", { type: "button", onclick: () => change({ from: "", to: "" }) }, "Clear"),
      ),
    ),
  );
}

function heading({ api, structure, path, scenario, period }) {
  const outlet = h("div.outlet");
  const report = () => api.send("GET", `${path}/report`, { scenario, ...period });
  return h(
    "div.heading",
    {},
    h("h1", {}, nameOf(structure)),
    syntheticBadge(structure),
    h("span.muted", {}, counted(structure.zones.length, "zone")),
    h("div.downloads", {}, downloadButton(outlet, "Download the report", null, report)),
    outlet,
  );
}

async function body(study, tab) {
  if (tab.results && !study.structure.zones.length) {
    const next = h("a", { href: study.tabLink("inputs") }, "Add one under Inputs.");
    return notice("danger", "The structure has no zones, so its life is unknown. ", next);
  }
  try {
    return await tab.view(study);
  } catch (error) {
    if (error.status === 401) throw error;
    return failure(error, redraw);
  }
}

/** Builds a structure's page, and hands its tab a `study`: the structure and the choices made. */
export async function structureView(context) {
  const { api, steps, query } = context;
  const [, key = "", step = ""] = steps;
  const tab = TABS.find((one) => one.step === step);
  const scenario = query.scenario ?? "default";
  // Anything but a key could lead the requests to another route.
  if (!tab || ![key, scenario].every((text) => /^[A-Za-z0-9][\w.-]*$/.test(text))) {
    throw new Problem({ status: 404, code: "not_found", detail: "The address names no view." });
  }
  const path = `structures/${key}`;
  const structure = await api.get(path);
  const period = { from: query.from, to: query.to };
  const kept = { scenario: query.scenario, probability: query.probability, ...period };
  const names = new Map(structure.zones.map((zone) => [zone.key, nameOf(zone)]));
  const study = {
    ...context,
    structure,
    path,
    scenario,
    period,
    results: `${path}/scenarios/${scenario}`,
    zoneName: (zone) => names.get(zone) ?? zone,
    tabLink: (to, more = {}) => link(["structures", key, to].filter(Boolean), { ...kept, ...more }),
  };
  const tabs = TABS.map((one) => {
    const current = one === tab && "page";
    return h(
      "a",
      { id: `tab-${one.step}`, href: study.tabLink(one.step), "aria-current": current },
      one.title,
    );
  });
  return [
    heading(study),
    h("nav.tabs", { "aria-label": "Views of the structure" }, tabs),
    tab.results && choices(study, tab),
    await body(study, tab),
  ];
}
