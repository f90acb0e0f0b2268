// API keys.

import { localTime } from "../calendar.js";
import { showSecret } from "../components/secret.js";
import { choice, midnight, several, text } from "../editor/kinds.js";
import { optionsOf, restful } from "./common.js";

export const keyFields = (structures, me) => [
  {
    name: "name",
    label: "Name",
    kind: text,
    required: true,
    own: true,
    column: false,
    help: "The audit trail shows it.",
  },
  {
    name: "role",
    label: "Role",
    kind: choice,
    options: [
      ["viewer", "Viewer: reads", undefined, "Viewer"],
      ["gateway", "Gateway: only uploads", undefined, "Gateway"],
      ["editor", "Editor: reads, uploads and edits", undefined, "Editor"],
      ["admin", "Admin: also manages keys", undefined, "Admin"],
    ],
    required: true,
  },
  { name: "expires_at", label: "Expires on, in UTC", kind: midnight, empty: "Never", column: true },
  {
    name: "structures",
    label: "Structures",
    kind: several,
    options: optionsOf(structures),
    empty: me.structures ? null : "All, later ones too",
    column: true,
  },
];

export const keyResource = ({ api, me }, structures) => ({
  ...restful(api, "keys", "id"),
  noun: "key",
  about: "Give each person and each gateway a key of their own.",
  fields: keyFields(structures, me),
  columns: [["Last used", ({ last_used_at: at }) => (at ? localTime(at) : "Never"), "text"]],
  label: ({ id, name }) => (id === me.id ? `${name} (yours)` : name),
  created: ({ name, secret }) =>
    showSecret(
      `The key ${name}`,
      secret,
      "Send it in the header Authorization, after the word Bearer.",
    ),
  removing: "Revoke",
  removal: "Whoever uses a revoked key is refused at once, and for good.",
});
