// What admins manage: keys, curves, subscriptions, and the audit trail of them all.

import { link } from "../address.js";
import { h } from "../dom.js";
import { needsRole, noSuchView } from "../components/notices.js";
import { navigation } from "../components/panels.js";
import { collection } from "../editor/collection.js";
import { curveResource } from "../resources/curves.js";
import { keyResource } from "../resources/keys.js";
import { subscriptionResource } from "../resources/subscriptions.js";
import { isAdmin, mayCreate } from "../session.js";
import { auditPanel } from "./audit.js";

/** Gives the view of a collection whose rows name structures. */
const scoped = (path, resourceOf) => async (context, title) => {
  const [rows, structures] = await Promise.all([
    context.api.all(path),
    context.api.all("structures"),
  ]);
  return collection(title, resourceOf(context, structures), rows, { editable: true });
};

async function curvesPanel(context, title) {
  const ownFirst = (await context.api.all("curves")).sort(
    (one, other) => one.built_in - other.built_in,
  );
  return collection(title, curveResource(context), ownFirst, { editable: mayCreate(context.me) });
}

const PARTS = [
  { step: "keys", title: "Keys", view: scoped("keys", keyResource) },
  { step: "curves", title: "Curves", view: curvesPanel },
  {
    step: "subscriptions",
    title: "Subscriptions",
    view: scoped("subscriptions", subscriptionResource),
  },
  { step: "audit", title: "Audit trail", view: auditPanel },
];

export async function adminView(context) {
  const title = h("h1", {}, "Admin");
  if (!isAdmin(context.me)) return [title, needsRole("This page", "an admin key", context.me)];
  const part = PARTS.find(({ step }) => step === (context.steps[1] ?? "keys"));
  if (!part) throw noSuchView();
  const links = PARTS.map((one) => [one.title, link(["admin", one.step]), one === part]);
  return [title, navigation("tabs", "Admin", links), await part.view(context, part.title)];
}
