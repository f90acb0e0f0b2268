// How daily damage is spread in each zone, and how the zones move together.

import { correlationMatrix } from "../charts/correlation.js";
import { commonDecades, histogram } from "../charts/histogram.js";
import { h } from "../dom.js";
import { FIGURE, downloads } from "../parts/downloads.js";
import { hint, panel } from "../parts/layout.js";
import { life, notice } from "../parts/notices.js";
import { warningList } from "../parts/warnings.js";
import { percent } from "../wording.js";
import { noDays } from "./damage.js";

function histograms(study, zones) {
  const decades = commonDecades(zones.map((zone) => zone.histogram));
  const figures = zones.map((zone) => {
    const name = study.zoneName(zone.zone);
    const drawn = zone.histogram.shares.length > 0 && [
      histogram(`Histogram of daily damage in ${name}`, zone.histogram, decades),
      h("small", {}, `Days without damage: ${percent(zone.zero_damage_share)}`),
    ];
    return h("figure", {}, h("figcaption", {}, name), drawn || life(zone.status, null));
  });
  return h("div.multiples", {}, figures);
}

function correlation(study, { zones, correlation: matrix }) {
  if (zones.length < 2) return notice("info", "Correlation needs two zones or more.");
  if (matrix.flat().every((value) => value === null)) {
    return notice("info", "Correlation needs several days with different damage. Upload more days.");
  }
  return [
    hint("Of daily damage, between each two zones. A dash marks a zone that is constant or has no data."),
    correlationMatrix(zones.map((zone) => study.zoneName(zone.zone)), matrix),
  ];
}

export async function statisticsView(study) {
  const { api, results, period } = study;
  const path = `${results}/statistics`;
  const answer = await api.get(path, period);
  if (answer.zones.every((zone) => zone.status === "no_data")) return noDays(study);
  return [
    warningList(answer.warnings),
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
