// Starts a Monte Carlo job, follows it, and puts its points on the survival chart.

import { redraw } from "../address.js";
import { fill, h } from "../dom.js";
import { downloads } from "../components/downloads.js";
import { field, form, numberInput, values } from "../components/forms.js";
import { hint, panel } from "../components/panels.js";
import { attempt, failure, needsRole, notice } from "../components/notices.js";
import { warningList } from "../components/warnings.js";
import { mayEdit } from "../session.js";
import { DAYS_PER_YEAR, counted, exact, number, percent } from "../wording.js";
import { logGrid } from "./survival.js";

const POLL_SECONDS = 0.4;
const POINTS = 24;

const isActive = (job) => job.status === "queued" || job.status === "running";

/** Chooses the years to simulate, each a whole number of days as the simulation counts them. */
function grid(firstYear, lastYear) {
  const days = logGrid(firstYear, lastYear, POINTS).map(
    (years) => Math.floor(years * DAYS_PER_YEAR) || 1,
  );
  return [...new Set(days)].map((count) => count / DAYS_PER_YEAR);
}

/** Says whether the job agrees with the formula. `shown` are the warnings that the page has. */
function verdict(api, { id, result }, shown) {
  const advice = " Run more copies; if it stays, the formula may not suit this history.";
  return [
    notice(
      result.agrees ? "done" : "caution",
      h(
        "strong",
        {},
        `Monte Carlo ${result.agrees ? "agrees" : "does not agree"} with the formula. `,
      ),
      `The largest difference in survival is ${number(result.max_abs_difference)}, against a ` +
        `tolerance of ${number(result.tolerance)}. Copies: ${exact(result.copies)}; seed ` +
        `${result.seed}; drawn from ${counted(result.days_sampled, "day")}. The points are on the chart.`,
      !result.agrees && advice,
    ),
    warningList(
      result.warnings.filter(({ code }) => !shown.some((warning) => warning.code === code)),
      { open: () => true },
    ),
    h("div.actions", {}, downloads(api, "the Monte Carlo result", `jobs/${id}`, {})),
  ];
}

export function monteCarloPanel(study, survival, chart) {
  const { api, me, structure, scenario, results, period } = study;
  const outlet = h("div", { "aria-live": "polite" });
  let followed = null;

  function progress(id) {
    const bar = h("progress", { max: 1, "aria-label": "Progress of Monte Carlo" });
    const text = h("span");
    const trouble = h("div.outlet");
    const cancel = h("button", { type: "button" }, "Cancel");
    cancel.addEventListener("click", () =>
      attempt(cancel, trouble, () => api.post(`jobs/${id}/cancel`)),
    );
    fill(outlet, h("div.actions", {}, bar, text, mayEdit(me) && cancel), trouble);
    return (job) => {
      bar.value = job.progress;
      text.textContent =
        job.status === "queued"
          ? "Waiting for a worker. If this lasts, check that one runs."
          : `Running: ${percent(Math.floor(job.progress * 100) / 100)}`;
    };
  }

  function conclude(job) {
    if (job.status === "failed") return notice("danger", `The job failed: ${job.error}`);
    if (job.status === "cancelled") return notice("info", "The job was cancelled.");
    if (job.result.revision < survival.revision) {
      return notice(
        "info",
        "The last run was on older data or inputs, so its points are not shown.",
      );
    }
    if (job.result.revision > survival.revision) {
      const again = h("button", { type: "button", onclick: redraw }, "Show both on the new data");
      return notice("info", "The data has changed since this chart was drawn. ", again);
    }
    chart.showPoints(job.result);
    return verdict(api, job, survival.warnings);
  }

  async function follow(id) {
    followed = id;
    let job = await api.get(`jobs/${id}`);
    const show = isActive(job) && followed === id && progress(id);
    while (isActive(job) && followed === id) {
      show(job);
      await api.pause(POLL_SECONDS);
      job = await api.get(`jobs/${id}`);
    }
    if (followed === id) fill(outlet, conclude(job));
  }

  async function resume() {
    const { items } = await api.get("jobs", { structure: structure.key });
    const sameDays = ({ request }) =>
      ["from", "to"].every((end) => request[end] === (period[end] || null));
    const latest = items.find(
      (job) => job.kind === "monte_carlo" && job.scenario === scenario && sameDays(job),
    );
    if (latest && !followed) await follow(latest.id);
  }

  async function start(fields) {
    const years = grid(chart.firstYear, survival.years.at(-1));
    const job = await api.post(`${results}/monte-carlo`, { ...values(fields), years, ...period });
    chart.showPoints(null);
    await follow(job.id);
  }

  resume().catch((error) => fill(outlet, failure(error, redraw)));
  const controls = [
    field("Copies", numberInput("copies", { value: 100, min: 1, step: 1, required: true })),
    field("Seed", numberInput("seed", { value: 0, min: 0, step: 1, required: true })),
  ];
  return panel(
    "Monte Carlo",
    null,
    hint(
      "Checks the curve against copies of the structure that live through days drawn from the history.",
    ),
    mayEdit(me)
      ? h("div.inline", {}, form("Run Monte Carlo", start, controls))
      : needsRole("Running it", "an editor or admin key", me),
    outlet,
  );
}
