// How daily damage is spread in each zone, and how the zones move together.

import { correlationMatrix } from "../charts/correlation.js";
import { commonDecades, histogram } from "../charts/histogram.js";
import { h } from "../dom.js";
import { FIGURE, downloads } from "../components/downloads.js";
import { hint, panel } from "../components/panels.js";
import { life, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { percent, some } from "../wording.js";
import { noDays } from "./coverage.js";
import { remediesOf } from "./remedies.js";

const namesOf = (study, zones) => zones.map((zone) => study.zoneName(zone.zone));

function histograms(study, zones) {
  const drawn = zones.filter((zone) => zone.status === "ok");
  const decades = commonDecades(drawn.map((zone) => zone.histogram));
  const figures = drawn.map((zone) => {
    const name = study.zoneName(zone.zone);
    return h(
      "figure",
      {},
      h("figcaption", {}, name),
      histogram(`Histogram of daily damage in ${name}`, zone.histogram, decades),
      h("small", {}, `Days without damage: ${percent(zone.zero_damage_share)}`),
    );
  });
  const others = ["no_data", "no_damage"].map((status) => {
    const names = namesOf(
      study,
      zones.filter((zone) => zone.status === status),
    );
    return names.length > 0 && hint(life(status, null), " ", names.join(", "));
  });
  return [others, h("div.multiples", {}, figures)];
}

function correlation(study, { zones, correlation: matrix }) {
  const varies = (_item, index) => matrix[index][index] !== null;
  const varying = zones.filter(varies);
  if (varying.length < 2) {
    return notice(
      "info",
      "Correlation needs two zones or more whose damage varies from day to day.",
    );
  }
  const others = namesOf(
    study,
    zones.filter((zone) => !varying.includes(zone)),
  );
  return [
    hint(
      "Of daily damage, between each two zones.",
      others.length > 0 && ` Left out, as constant or without data: ${some(others)}.`,
    ),
    correlationMatrix(
      namesOf(study, varying),
      matrix.filter(varies).map((row) => row.filter(varies)),
    ),
  ];
}

export async function statisticsView(study) {
  const { api, results, period } = study;
  const path = `${results}/statistics`;
  const answer = await api.get(path, period);
  if (answer.zones.every((zone) => zone.status === "no_data")) return noDays(study);
  return [
    warningList(answer.warnings, { remedies: remediesOf(study) }),
    panel(
      "Histograms",
      downloads(api, "the histograms", path, { ...period, view: "histograms" }, FIGURE),
      hint("The share of observed days against damage per day, on a logarithmic axis."),
      histograms(study, answer.zones),
    ),
    panel(
      "Correlation",
      downloads(api, "the correlation", path, { ...period, view: "correlation" }, FIGURE),
      correlation(study, answer),
    ),
  ];
}
