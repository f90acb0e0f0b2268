// The chosen scenario beside a variant of it that is not stored.

import { change } from "../address.js";
import { h } from "../dom.js";
import { downloadButton } from "../components/downloads.js";
import {
  KEY,
  curveOptions,
  field,
  form,
  input,
  numberInput,
  select,
  values,
} from "../components/forms.js";
import { hint, panel, table } from "../components/panels.js";
import { failure, life, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { mayEdit } from "../session.js";
import { NOTHING, duration, exact, number, percent, share, some } from "../wording.js";
import { byUrgency } from "./survival.js";

const FACTORS = [
  ["safety_factor", "Safety factor", 1],
  ["partial_factor", "Partial factor on strength", 1],
  ["weibull_modulus", "Weibull modulus", 0.1],
];
const NAMES = ["curve", ...FACTORS.map(([name]) => name)];

function changesIn(query) {
  const given = NAMES.filter((name) => query[name]);
  // Text that is no number goes as it is, for the service to refuse: NaN would be sent as null.
  const value = (name) =>
    name === "curve" || !Number.isFinite(Number(query[name])) ? query[name] : Number(query[name]);
  return Object.fromEntries(given.map((name) => [name, value(name)]));
}

/** Applies changes to a scenario. They hold for every zone, so they displace a zone's own. */
function variant({ key: _key, name: _name, zones, ...general }, changes) {
  const displaced = Object.fromEntries(Object.keys(changes).map((name) => [name, null]));
  const own = Object.entries(zones).map(([zone, overrides]) => [
    zone,
    { ...overrides, ...displaced },
  ]);
  return { ...general, ...changes, zones: Object.fromEntries(own) };
}

function controls({ query }, curves, parameters) {
  const now = (name, text) =>
    `Now ${some([...new Set(parameters.map((zone) => text(zone[name])))])}`;
  const unchanged = Object.fromEntries(NAMES.map((name) => [name, ""]));
  const curve = select("curve", [["", "Unchanged"], ...curveOptions(curves)], query.curve, {
    id: "curve",
  });
  const factors = FACTORS.map(([name, label, min]) => {
    const attributes = { id: name, value: query[name], min, max: 100, placeholder: "Unchanged" };
    return field(label, numberInput(name, attributes), now(name, exact));
  });
  const fields = h("div.fields", {}, field("S-N curve", curve, now("curve", String)), factors);
  const element = form("Compare", (root) => change({ ...unchanged, ...values(root) }), fields);
  element.querySelector("button").id = "compare";
  return element;
}

function inWords(ratio) {
  const times = number(Math.max(ratio, 1 / ratio));
  return times === "1" ? "No change." : `${times}× ${ratio < 1 ? "shorter" : "longer"}.`;
}

function card(tone, title, { probability, structure, min_zone_years: worst }, ratio = null) {
  const known = structure.years != null;
  return h(
    `section.card.${known ? tone : "caution"}`,
    { "aria-label": title },
    h("h2", {}, title),
    h("p.figure", {}, life(structure.status, structure.years)),
    ratio != null && h("p", {}, h("strong", {}, inWords(ratio))),
    known
      ? h(
          "p.muted",
          {},
          `From new, to ${percent(probability)} risk. The worst zone alone: ${duration(worst)}.`,
        )
      : h("p", {}, "No lifetime can be given. That does not show that the structure is safe."),
  );
}

function saving({ api, path, tabLink }, scenario) {
  const save = async (fields) => {
    const { key } = await api.post(`${path}/scenarios`, { ...scenario, ...values(fields) });
    location.hash = tabLink("", { scenario: key });
  };
  const fields = [
    field("Scenario key", input("key", { ...KEY, required: true })),
    field("Scenario name", input("name")),
  ];
  return panel("Keep it", null, h("div.inline", {}, form("Save as a scenario", save, fields)));
}

/** Fetches both lives at the smaller of their risks, since another curve may have another. */
async function atOneRisk({ api, path, results, period, query }, scenario, lifetime) {
  const asIs = (probability) => api.get(`${results}/lifetime`, { ...period, probability });
  const whatIf = (probability) => api.post(`${path}/what-if`, scenario, { ...period, probability });
  const answer = await whatIf(query.probability);
  const [former, latter] = [lifetime, answer].map(({ quantiles }) => quantiles[0].probability);
  return [
    latter < former ? await asIs(latter) : lifetime,
    former < latter ? await whatIf(former) : answer,
  ];
}

async function comparison(study, lifetime, changes) {
  const { api, me, path, period, structure } = study;
  const scenario = variant(
    structure.scenarios.find((one) => one.key === study.scenario),
    changes,
  );
  const [baseline, answer] = await atOneRisk(study, scenario, lifetime);
  const [[before], [after]] = [baseline.quantiles, answer.quantiles];
  const asked = { ...period, probability: after.probability };
  const ratio =
    after.structure.years &&
    before.structure.years &&
    after.structure.years / before.structure.years;
  const former = new Map(before.zones.map((zone) => [zone.zone, zone]));
  const columns = [
    ["Zone", ({ zone }) => study.zoneName(zone)],
    ["As it is", ({ zone }) => life(former.get(zone).status, former.get(zone).years)],
    ["What if", (zone) => h("strong", {}, life(zone.status, zone.years))],
    ["Share of risk", (zone) => (zone.status === "ok" ? share(zone.risk_share) : NOTHING)],
  ];
  const outlet = h("div.outlet");
  const csv = () => api.send("POST", `${path}/what-if`, { ...asked, format: "csv" }, scenario);
  const tools = [
    h("div.downloads", {}, downloadButton(outlet, "CSV", "Download the what-if as CSV", csv)),
    outlet,
  ];
  return [
    h(
      "div.cards",
      {},
      card("plain", "Lifetime as it is", before),
      card("whole", "Lifetime with the changes", after, ratio),
    ),
    warningList(answer.warnings),
    panel("Zones", tools, table("Lifetimes by zone", columns, byUrgency(after.zones))),
    mayEdit(me) && saving(study, scenario),
  ];
}

export async function whatIfView(study) {
  const { api, results, period, query } = study;
  const [curves, { parameters }, lifetime] = await Promise.all([
    api.all("curves"),
    api.get(`${results}/equivalent-damage`, period),
    api.get(`${results}/lifetime`, { ...period, probability: query.probability }),
  ]);
  const [before] = lifetime.quantiles;
  const changes = changesIn(query);
  const invitation = notice("info", "Change a value above and press Compare.");
  return [
    panel(
      "What if",
      null,
      hint("Changes hold for every zone, on top of the chosen scenario. Nothing is stored."),
      controls(study, curves, parameters),
    ),
    Object.keys(changes).length
      ? await comparison(study, lifetime, changes).catch((error) => failure(error))
      : [
          h("div.cards", {}, card("plain", "Lifetime as it is", before), invitation),
          warningList(lifetime.warnings),
        ],
  ];
}
