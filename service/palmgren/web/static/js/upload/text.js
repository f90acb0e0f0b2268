// The little that the page reads of a file itself: column names, and a table of starts.

const BYTE_ORDER_MARKS = new Map([
  ["255,254", "utf-16le"],
  ["254,255", "utf-16be"],
]);
const DELIMITERS = ["\t", ";", ",", "|"];

/** Reads a file as UTF-16 or UTF-8, or else as Windows-1252. Gives null if it is not text. */
export async function textOf(blob) {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const encoding = BYTE_ORDER_MARKS.get(bytes.slice(0, 2).join()) ?? "utf-8";
  let text;
  try {
    // As a stream, since the blob may be a slice that ends within a character.
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  return text.includes("\0") ? null : text;
}

/** Splits a line at the first kind of delimiter that it has outside quotes, and unquotes the cells. */
export function cellsOf(line) {
  const bare = line.replace(/"[^"]*"/g, "");
  const delimiter = DELIMITERS.find((one) => bare.includes(one));
  const cells = [""];
  for (const [token] of line.matchAll(/"[^"]*"|./g)) {
    if (token === delimiter) cells.push("");
    else cells[cells.length - 1] += token.replaceAll('"', "");
  }
  return cells.map((cell) => cell.trim());
}
