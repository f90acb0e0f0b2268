// Never run. It compiles only if the generated types accept good use and refuse each mistake.

import type { components, operations } from "./palmgren.js";

type Schemas = components["schemas"];
type SurvivalQuery = operations["get_survival"]["parameters"]["query"];

export const leastZone: Schemas["ZoneCreate"] = { key: "z", sensor: "s", curve: "ec3-2005-80" };

// @ts-expect-error A zone needs its curve.
export const zoneWithoutCurve: Schemas["ZoneCreate"] = { key: "z", sensor: "s" };

// @ts-expect-error The parameter is `horizon_years`.
export const misspelt: SurvivalQuery = { horizon: 10 };

// @ts-expect-error A life may be null.
export const years = (life: Schemas["StructureLifetime"]): number => life.years;

// @ts-expect-error There is no such status.
export const status: Schemas["Survival"]["status"] = "safe";
