// What the page says when there is no figure to show.

import { link, redraw } from "../address.js";
import { Problem } from "../api.js";
import { fill, h } from "../dom.js";
import { duration } from "../wording.js";

/** Builds a boxed message. `tone` is info, done, caution or danger. */
export const notice = (tone, ...children) => h(`div.notice.${tone}`, {}, children);

export const badge = (tone, text) => h(`span.badge.${tone}`, {}, text);

export const syntheticBadge = (thing) => thing.synthetic && badge("info", "Synthetic data");

export const needsRole = (action, role, me) =>
  notice("info", `${action} needs ${role}. Yours is ${me.role}: sign out, and paste another.`);

/** Says why a page has no such view. */
export const noSuchView = () =>
  new Problem({ status: 404, code: "not_found", detail: "The address names no view." });

export function failure(error, retry = null) {
  const known = error instanceof Problem;
  if (!known && error.name !== "AbortError") reportError(error);
  const transient = !known || error.status === 0 || error.status >= 429;
  return h(
    "div.notice.danger",
    { role: "alert" },
    known ? error.message : `The dashboard failed: ${error.message}`,
    " ",
    error.status === 404 && h("a", { href: link(["fleet"]) }, "See what this key can read."),
    error.status === 413 && "Zip the file, or split it into smaller ones.",
    error.status === 401 && h("button", { type: "button", onclick: redraw }, "Sign in again"),
    retry && transient && h("button", { type: "button", onclick: retry }, "Try again"),
  );
}

/** Runs `work` once at a time for `control`, and shows in `outlet` why it failed. */
export async function attempt(control, outlet, work) {
  // Unlike `disabled`, this keeps the keyboard's focus.
  if (control.ariaDisabled === "true") return;
  control.ariaDisabled = "true";
  fill(outlet);
  try {
    await work();
  } catch (error) {
    fill(outlet, failure(error));
  } finally {
    control.ariaDisabled = "false";
  }
}

/** Shows a life, or why there is none. An absent life is never left blank or called infinite. */
export function life(status, years) {
  if (years != null) return duration(years);
  if (status === "no_data") return badge("danger", "Unknown: no data");
  return badge("caution", status === "no_damage" ? "No damage measured" : "Too long to state");
}
