// Subscriptions, which send alerts by webhook or mail, and their deliveries.

import { redrawWith } from "../address.js";
import { localTime } from "../calendar.js";
import { fill, h } from "../dom.js";
import { formDialog, showDialog } from "../components/dialog.js";
import { action } from "../components/forms.js";
import { attempt, badge, failure } from "../components/notices.js";
import { hint, table } from "../components/panels.js";
import { showSecret } from "../components/secret.js";
import { SEVERITIES, kindOf } from "../components/warnings.js";
import { choice, several, text } from "../editor/kinds.js";
import { NOTHING, capital } from "../wording.js";
import { keyField, optionsOf, restful } from "./common.js";

const LATEST = 20;
const POLL_SECONDS = 1;
const TONES = { active: "done", succeeded: "done", pending: "info", cancelled: "caution" };

const stateBadge = (state) => badge(TONES[state] ?? "danger", capital(state));

export const subscriptionFields = (structures) => [
  keyField,
  {
    name: "url",
    label: "Webhook URL",
    kind: text,
    own: true,
    attributes: { type: "url" },
    help: "Its host must be in PALMGREN_WEBHOOK_HOSTS.",
  },
  {
    name: "email",
    label: "Or mail address",
    kind: text,
    own: true,
    attributes: { type: "email" },
    help: "It needs PALMGREN_SMTP_URL.",
  },
  {
    name: "severity",
    label: "Alerts",
    kind: choice,
    options: SEVERITIES,
    empty: "All",
    column: true,
  },
  {
    name: "structures",
    label: "Structures",
    kind: several,
    options: optionsOf(structures),
    empty: "All, later ones too",
    column: true,
  },
];

function subjectOf({ type, code, structure }) {
  if (type === "test") return "Test";
  return `${structure}: ${kindOf(code).title}${type === "alert.resolved" ? ", resolved" : ""}`;
}

const DELIVERY_COLUMNS = [
  ["When", ({ at }) => localTime(at)],
  ["Message", subjectOf, "text wrapping"],
  ["Attempt", (one) => one.attempt],
  ["Outcome", ({ outcome }) => stateBadge(outcome), "text"],
  ["Answer", (one) => one.error ?? one.status_code ?? NOTHING, "text wide"],
];

/** Shows the latest deliveries, and follows them for as long as the dialog is open. */
function showDeliveries(api, key) {
  const [list, trouble] = [h("div.stacking"), h("div.outlet")];
  const send = () => attempt(test, trouble, () => api.post(`subscriptions/${key}/test`));
  const test = h("button", { type: "button", onclick: send }, "Send a test");
  const about = hint(`The latest ${LATEST} attempts, in your own time zone. A worker sends them.`);
  const dialog = showDialog(`Deliveries of ${key}`, about, trouble, list);
  dialog.classList.add("broad");
  dialog.querySelector(".footer .actions").append(test);
  async function follow() {
    for (let shown; dialog.open; await api.pause(POLL_SECONDS)) {
      const { items } = await api.get(`subscriptions/${key}/deliveries`, { limit: LATEST });
      if (shown === JSON.stringify(items)) continue;
      shown = JSON.stringify(items);
      fill(
        list,
        items.length
          ? table("Deliveries", DELIVERY_COLUMNS, items)
          : h("p.muted", {}, "There are none."),
      );
    }
  }
  follow().catch((error) => fill(list, failure(error)));
}

function takeOver(api, key) {
  async function submit(close) {
    await api.post(`subscriptions/${key}/take-over`);
    close();
    redrawWith("Saved.");
  }
  const about = hint(
    "Your key becomes its owner. It then hears only of structures that your key reaches, and is suspended if your key is revoked.",
  );
  formDialog(`Take over ${key}?`, "Take over", submit, about).classList.add("brief");
}

export function subscriptionResource({ api, me }, structures) {
  const buttons = ({ key, owner_id: owner }) =>
    h(
      "span.pick",
      {},
      action("Deliveries…", () => showDeliveries(api, key)),
      owner !== me.id && action("Take over…", () => takeOver(api, key)),
    );
  return {
    ...restful(api, "subscriptions"),
    noun: "subscription",
    about: "A subscription sends alerts to a webhook or a mail address.",
    given: () => ({ structures: null }),
    fields: subscriptionFields(structures),
    columns: [
      ["Owner", (row) => row.owner_name, "text"],
      ["State", ({ state }) => stateBadge(state), "text"],
      ["Actions", buttons, "text"],
    ],
    created: ({ key, secret }) =>
      secret &&
      showSecret(
        `The secret of ${key}`,
        secret,
        "The receiver checks each message's signature with it.",
      ),
    removal: "Nothing more is sent to it.",
  };
}
