// A plain link cannot carry the key, so a file is fetched and then handed to the browser.

import { h } from "../dom.js";
import { attempt } from "./notices.js";

export async function save(response) {
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.+)"/);
  const url = URL.createObjectURL(await response.blob());
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

export function downloadButton(outlet, text, label, request) {
  const button = h("button.quiet", { type: "button", "aria-label": label }, text);
  button.addEventListener("click", () =>
    attempt(button, outlet, async () => save(await request())),
  );
  return button;
}

/** Builds a button for each format. `query` may be a function of the format, asked at the click. */
export function downloads(api, subject, path, query, formats = ["csv"]) {
  const outlet = h("div.outlet");
  const buttons = formats.map((format) => {
    const text = format.toUpperCase();
    const request = () =>
      api.send("GET", path, { ...(query.call ? query(format) : query), format });
    return downloadButton(outlet, text, `Download ${subject} as ${text}`, request);
  });
  return [h("div.downloads", {}, buttons), outlet];
}

export const FIGURE = ["csv", "svg", "png"];
