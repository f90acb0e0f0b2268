// What to do about each warning: the editor that mends it, or the view that explains it.
// A code that is not listed leads to its zone's page.

import { h } from "../dom.js";
import { action } from "../components/forms.js";
import { TRAFFIC } from "../resources/structure.js";
import { mayEdit } from "../session.js";
import { editors } from "./editors.js";
import { daysIn, offerExclusion } from "./suspect-days.js";

// A remedy is {text} with `href` or `run`, which take the study and a finding: {code, zones, message}.
// One that is `particular` suits a single message, and not all of a warning's at once.

const edit = (text, kind, ...names) => ({
  text,
  run: (study, { zones, message }) => editors(study)[kind](zones, names, message),
});
const tab = (text, step, query) => ({ text, href: (study) => study.tabLink(step, query) });

const EXCLUDE = { text: "Exclude those days…", particular: true, run: offerExclusion };
const ZONE = {
  text: "Look at the zone",
  particular: true,
  href: (study, { zones }) => zones[0] && study.zoneLink(zones[0]),
};
const EVENT = {
  text: "Look at the event",
  particular: true,
  href: (study, { code, zones, message }) =>
    zones[0] &&
    study.zoneLink(zones[0], { open: daysIn(message).length === 1 ? daysIn(message)[0] : code }),
};
const RECENT = {
  text: "Use only those days",
  particular: true,
  href: (study, { message }) =>
    daysIn(message)[0] && study.tabLink("", { from: daysIn(message)[0] }),
};
const PERIOD = tab("Choose the days", "", { days: "open" });
const INSPECT = {
  text: "Record an inspection…",
  run: (study, { zones }) => editors(study).inspection(zones),
};
const UPLOAD = tab("Upload data", "upload");
const RECORDS = tab("See the records", "upload");
const EXCLUSIONS = tab("See the excluded days", "inputs", { part: "excluded" });
const ZONES = tab("See the zones", "inputs", { part: "zones" });
const SENSORS = tab("See the sensors", "inputs", { part: "sensors" });
const WHAT_IF = tab("Try a what-if", "what-if");
const UNIT = edit("Correct the unit…", "sensors", "unit");
const RECORDING = edit("Change the recording…", "sensors", "recording", "max_silence_days");
const MERGING = edit("Change the merging…", "sensors", "exact_above");
const CURVE = edit("Change the curve…", "zones", "curve", "stress_factor");
const MODULUS = edit("Correct the modulus…", "zones", "young_modulus_mpa");
const OTHER_SENSORS = edit(
  "Change the zone's sensors…",
  "zones",
  "fallback_sensor",
  "earlier_sensors",
);
const ZONE_DATE = edit("Set the zone's service date…", "zones", "in_service_since");
const FAULTY_GAUGE = [EXCLUDE, ZONE];
const SUSPECT_DAY = [EVENT, EXCLUDE];

const REMEDIES = {
  exhausted: [INSPECT, ZONE],
  range_above_limit: [...SUSPECT_DAY, INSPECT],
  cracked: [edit("Record the repair…", "zones", "in_service_since")],
  inspection_due: [INSPECT],
  life_below_limit: [INSPECT, WHAT_IF, edit("Change the limit…", "structure", "alert_below_years")],
  refused_day: [edit("Raise max_range…", "sensors", "max_range"), UPLOAD, EXCLUDE],
  age_ignored: [edit("Set the service date…", "structure", "in_service_since")],
  implausible_curve: [CURVE],
  implausible_modulus: [MODULUS],
  tiny_ranges: [UNIT],
  no_damage: [UNIT, CURVE],
  quiet_sensor: FAULTY_GAUGE,
  low_readings: FAULTY_GAUGE,
  fewer_cycles: FAULTY_GAUGE,
  copied_channel: FAULTY_GAUGE,
  sensors_disagree: [OTHER_SENSORS, EXCLUSIONS],
  duty_cycle: [RECORDING],
  mostly_weekends: [UPLOAD, ZONE],
  heavy_days_left_out: [EXCLUSIONS, tab("Use all days", "", { from: "", to: "" })],
  heavier_since_renewal: [PERIOD, ZONE],
  recent_rise: [RECENT, INSPECT, ZONE],
  record_range: [EVENT, INSPECT],
  clipped: [EVENT],
  lost_peaks: [EVENT],
  low_sample_rate: [EVENT],
  repeated_record: [RECORDS],
  rising_trend: [PERIOD, ZONE],
  multi_day_damage: [edit("Count them…", "zones", "count_multi_day")],
  generous_scatter: [
    edit("Change the scatter…", "zones", "scatter", "log10_sd"),
    tab("Compare with lognormal", "what-if", { scatter: "lognormal" }),
  ],
  generous_inspection: [tab("See the inspections", "inputs", { part: "inspections" })],
  usage_outdated: [edit("Change the traffic…", "structure", ...TRAFFIC)],
  like_details_renewed: [ZONES],
  near_cutoff: [WHAT_IF],
  half_cycles: [ZONE, UPLOAD],
  summary_values: [RECORDS],
  no_zones: [ZONES],
  no_data: [UPLOAD, EXCLUSIONS],
  stale_data: [UPLOAD, edit("Change when data is stale…", "structure", "stale_after_days")],
  short_record: [UPLOAD],
  part_of_year: [UPLOAD],
  no_interval: [UPLOAD],
  low_coverage: [RECORDING, ZONE],
  spikes: [...SUSPECT_DAY, RECORDS],
  stray_days: [RECORDS, EXCLUDE],
  merged_ranges: [MERGING],
  few_heavy_days: [EVENT],
  fallback_used: [ZONE, OTHER_SENSORS],
  not_in_service: [ZONE_DATE],
  unused_sensor: [ZONES],
  many_ranges: [MERGING],
  missing_sources: [SENSORS],
  unmatched_columns: [SENSORS],
  unit_converted: [MODULUS],
};

/**
 * Gives the function with which a list of warnings builds the buttons of a finding. `scope` is
 * "each" beside one of several messages, "all" under them, and null for the only one.
 */
export const remediesOf = (study) => (finding, scope) =>
  (REMEDIES[finding.code] ?? [ZONE])
    .filter(({ particular = false }) => !scope || particular === (scope === "each"))
    .map(({ text, href, run }) => {
      if (run) return mayEdit(study.me) && action(text, () => run(study, finding));
      const address = href(study, finding);
      return address && address !== location.hash && h("a", { href: address }, text);
    });
