// The form that asks for an API key.

import { redraw } from "../address.js";
import { Api } from "../api.js";
import { fill, h } from "../dom.js";
import { checkbox, field, form, input } from "../components/forms.js";
import { hint } from "../components/panels.js";
import { keepKey } from "../session.js";

function refusal(problem) {
  const text =
    problem.status === 403
      ? "That is a gateway's key, which may only upload. Paste a viewer, editor or admin key."
      : `${problem.message} Paste the whole key, or ask an admin for a new one.`;
  return h("div.notice.danger", { role: "alert" }, text);
}

/** Builds the sign-in form. `refused` says why the key that was kept no longer works. */
export function signInView(signal, refused = null) {
  const secret = input("secret", {
    type: "password",
    autocomplete: "off",
    required: true,
    autofocus: true,
  });
  const onDevice = h("input", { type: "checkbox" });
  const submit = async (_form, outlet) => {
    try {
      await new Api(secret.value.trim(), signal).get("me");
    } catch (error) {
      if (![401, 403].includes(error.status)) throw error;
      return fill(outlet, refusal(error));
    }
    keepKey(secret.value.trim(), onDevice.checked);
    redraw();
  };
  const signIn = form(
    "Sign in",
    submit,
    field("API key", secret),
    checkbox("Remember on this device", onDevice),
  );
  fill(signIn.querySelector(".outlet"), refused && refusal(refused));
  return h(
    "section.panel.narrow",
    {},
    h("h1", {}, "Sign in"),
    signIn,
    hint(
      "The service prints an admin key when it first starts. To make another, run ",
      h("code", {}, "palmgren keys create --name me --role admin"),
      ".",
    ),
  );
}
