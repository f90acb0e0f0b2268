// A secret that the service gives only once.

import { h } from "../dom.js";
import { showDialog } from "./dialog.js";
import { field, input } from "./forms.js";
import { notice } from "./notices.js";

export function showSecret(title, secret, use) {
  const box = input("secret", { value: secret, readonly: true, onfocus: () => box.select() });
  const onclick = async ({ target }) => {
    await navigator.clipboard.writeText(secret);
    target.textContent = "Copied";
  };
  showDialog(
    title,
    notice("caution", "Copy it now: it is never shown again."),
    field("Secret", box, use),
    // Only a page on HTTPS or localhost has a clipboard.
    navigator.clipboard && h("div.actions", {}, h("button", { type: "button", onclick }, "Copy")),
  );
}
