// Each file's start, for loggers that write only relative time: from a table, or from its name.
// A start is ISO 8601 text. Without an offset, the service reads it in the structure's time zone.

import { cellsOf, textOf } from "./text.js";

const MAX_TABLE_BYTES = 2 ** 20;
const INSTANT = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/;
const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const DIRECTIVES = {
  ...Object.fromEntries([..."ymdHMS"].map((letter) => [letter, "\\d{2}"])),
  Y: "\\d{4}",
  j: "\\d{3}",
  f: "\\d{1,6}",
  b: "[A-Za-z]{3}",
  z: "Z|[+-]\\d{2}:?\\d{2}",
};

const folded = (name) => name.normalize().toLowerCase().split(/[\\/]/).at(-1);

/** Lists what a table may call a file, the most specific first. */
function namesOf(file) {
  const unpacked = folded(file.name).replace(/\.(gz|zip)$/, "");
  return [folded(file.name), unpacked, unpacked.replace(/\.[^.]*$/, "")];
}

/**
 * Reads a table of file names and starts, as a function from a file to its start or undefined.
 * Throws a RangeError that says why, if the file is no such table.
 */
export async function startsFromTable(table) {
  const text = table.size <= MAX_TABLE_BYTES && (await textOf(table));
  if (!text) throw new RangeError("It is not a small text file. Save the starts as CSV.");
  const rows = text
    .split(/\r\n?|\n/)
    .map(cellsOf)
    .filter((cells) => cells.some(Boolean));
  const first = rows.findIndex((cells) => cells.some((cell) => INSTANT.test(cell)));
  if (first < 0) throw new RangeError("No row is like R1.csv,2024-03-01T10:00:00.");
  const headed = (rows[first - 1] ?? []).flatMap((cell, index) =>
    /start/i.test(cell) ? [index] : [],
  );
  if (headed.length !== 1 && rows[first].length !== 2) {
    throw new RangeError('It needs two columns, or exactly one that is headed "start".');
  }
  const column = headed.length === 1 ? headed[0] : 1;
  const starts = new Map();
  for (const cells of rows.slice(first)) {
    const [name = "", start = ""] = [cells[column ? 0 : 1], cells[column]];
    if (!INSTANT.test(start)) {
      throw new RangeError(`The start of ${name} is not a time such as 2024-03-01T10:00:00.`);
    }
    if ((starts.get(folded(name)) ?? start) !== start)
      throw new RangeError(`It gives ${name} two starts.`);
    starts.set(folded(name), start);
  }
  return (file) =>
    namesOf(file)
      .map((name) => starts.get(name))
      .find(Boolean);
}

function instantOf({ Y, y, m, b, d, j, H = "00", M = "00", S = "00", f, z = "" }) {
  // As in strptime, a year of two digits lies from 1969 to 2068.
  const year = Y ?? (y < "69" ? `20${y}` : `19${y}`);
  const two = (value) => String(value).padStart(2, "0");
  let day = `${year}-${m ?? two(MONTHS.indexOf(b?.toLowerCase()) + 1)}-${d}`;
  if (j) {
    day = new Date(Date.UTC(year, 0, j)).toISOString().slice(0, 10);
    if (!day.startsWith(year)) return undefined;
  }
  return `${day}T${H}:${M}:${S}${f ? `.${f}` : ""}${z}`;
}

/**
 * Turns a pattern such as %Y%m%d_%H%M%S into a function from a file to its start or undefined.
 * Throws a RangeError that says what is wrong with the pattern.
 */
export function startsFromNames(pattern) {
  const tokens = pattern.split(/%(.?)/);
  const used = tokens.filter((_token, index) => index % 2);
  if (
    used.some((letter, index) => !Object.hasOwn(DIRECTIVES, letter) || used.indexOf(letter) < index)
  ) {
    throw new RangeError(`Use only %${Object.keys(DIRECTIVES).join(" %")}, each at most once.`);
  }
  const has = (letters) => used.some((letter) => letters.includes(letter));
  if (!has("Yy") || !(has("j") || (has("d") && has("mb")))) {
    throw new RangeError("The pattern needs a year, a month and a day, as in %Y%m%d_%H%M%S.");
  }
  const parts = tokens.map((token, index) =>
    index % 2 ? `(?<${token}>${DIRECTIVES[token]})` : token.replace(/[^\w\s]/g, "\\$&"),
  );
  const expression = new RegExp(`(?<!\\d)${parts.join("")}(?!\\d)`);
  return (file) => {
    const found = file.name.match(expression);
    return found ? instantOf(found.groups) : undefined;
  };
}
