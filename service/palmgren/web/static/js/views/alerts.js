// The alerts of every structure that the key can read, and acknowledging them.

import { changed, link, redrawWith } from "../address.js";
import { localTime } from "../calendar.js";
import { h } from "../dom.js";
import { formDialog } from "../components/dialog.js";
import { downloads } from "../components/downloads.js";
import { action } from "../components/forms.js";
import { hint, navigation, pager, panel } from "../components/panels.js";
import { chip } from "../components/warnings.js";
import { fieldset } from "../editor/fieldset.js";
import { longText, several } from "../editor/kinds.js";
import { mayEdit } from "../session.js";
import { capital, some } from "../wording.js";

const PAGE = 50;
const STATES = ["open", "acknowledged", "resolved"];

const structureOf = (alert) => alert.structure_name?.trim() || alert.structure;
const minute = (instant) => localTime(instant).slice(0, -3);

/** Links to a structure with one of its warnings open. */
export const warningLink = (structure, code) => link(["structures", structure], { warning: code });

/** Opens the dialog that acknowledges some of one structure's alerts. */
export function acknowledge(api, alerts) {
  const options = alerts.map(({ id, title, message }) => [id, `${title}. ${message}`]);
  const fields = fieldset(
    [
      { name: "ids", label: "Alerts", kind: several, options },
      {
        name: "note",
        label: "Note",
        kind: longText,
        help: "For others, such as what will be done.",
      },
    ],
    [{ ids: alerts.map(({ id }) => id) }],
  );
  async function submit(close) {
    const { ids, note } = fields.values();
    for (const id of ids) await api.post(`alerts/${id}/acknowledge`, { note });
    close();
    redrawWith("Acknowledged.");
  }
  const about = hint(
    "This says that you have seen them. Each warning stays until its cause is gone.",
  );
  fields.element.classList.add("sentences");
  formDialog(
    `Acknowledge for ${structureOf(alerts[0])}`,
    "Acknowledge",
    submit,
    about,
    fields.element,
  );
}

function entry({ api, me }, alert) {
  const { message, zones, state, note } = alert;
  const history = [
    `Opened ${minute(alert.opened_at)}.`,
    alert.acknowledged_at &&
      `Acknowledged ${minute(alert.acknowledged_at)} by ${alert.acknowledged_by}.`,
    alert.resolved_at && `Resolved ${minute(alert.resolved_at)}.`,
    zones.length > 0 && `Zones: ${some(zones, 6)}.`,
  ];
  const structure = h("a", { href: warningLink(alert.structure, alert.code) }, structureOf(alert));
  return h(
    "li",
    {},
    h(
      "div",
      {},
      h("p", {}, chip(alert), " ", structure),
      h("p", {}, message),
      note && h("p", {}, h("strong", {}, "Note: "), note),
      h("small", {}, history.filter(Boolean).join(" ")),
    ),
    state === "open" && mayEdit(me) && action("Acknowledge…", () => acknowledge(api, [alert])),
  );
}

export async function alertsView(context) {
  const { api, query } = context;
  const asked = { state: query.state ?? "open", structure: query.structure };
  const page = await api.get("alerts", { ...asked, limit: PAGE, cursor: query.cursor });
  const links = STATES.map((state) => [
    capital(state),
    changed({ state, cursor: "" }),
    state === asked.state,
  ]);
  const all = h("a", { href: changed({ structure: "", cursor: "" }) }, "Show all structures.");
  return [
    h("h1", {}, "Alerts"),
    navigation("tabs", "States of alerts", links),
    panel(
      `${capital(asked.state)} alerts`,
      downloads(api, "the alerts", "alerts", asked),
      hint(
        "Newest first, in your own time zone. ",
        query.structure && [`Only those of ${query.structure}. `, all],
      ),
      page.items.length
        ? h(
            "ul.alerts",
            {},
            page.items.map((alert) => entry(context, alert)),
          )
        : h("p.muted", {}, "There are none."),
      pager(page),
    ),
  ];
}
