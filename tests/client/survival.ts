// Prints a structure's survival curve: node survival.js URL STRUCTURE YEARS...
// The key is in PALMGREN_KEY.

import createClient from "openapi-fetch";

import type { paths } from "./palmgren.js";

const [baseUrl, structure = "crane", ...years] = process.argv.slice(2);
const client = createClient<paths>({
  baseUrl,
  headers: { Authorization: `Bearer ${process.env.PALMGREN_KEY}` },
});

const { data, error } = await client.GET(
  "/v1/structures/{structure}/scenarios/{scenario}/survival",
  { params: { path: { structure, scenario: "default" }, query: { years: years.map(Number) } } },
);

if (error) {
  console.error(`${error.code}: ${error.detail}`);
  process.exitCode = 1;
} else if (typeof data !== "string") {
  // The route's answer is a string only with `format`, as CSV or a picture.
  const survival: number[] | null = data.structure;
  console.log(JSON.stringify({ status: data.status, years: data.years, survival }));
}
