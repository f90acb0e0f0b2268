// Files on their way to a structure. Each is read in a dry run first, and stored only as it was read.
//
// An entry is {file, state}, and after a request has its `route` and `query` with a `result` or an
// `error`. Its states are waiting, read, refused, sending, stored and failed.

import { Problem } from "../api.js";

const OTHER_ROUTE = { signals: "cycles", cycles: "signals" };

/** Names the record or batch that an item of an answer is stored as. */
const placeOf = ({ sensor, start, day, part }) => JSON.stringify([sensor, start ?? day, part]);

export class Queue {
  entries = [];
  /** The work that is running: {storing, done, total}, or null. */
  progress = null;
  #stopping = false;
  #route = "signals";

  /**
   * `settings` has `route()`, which is empty to find out, and `query(route, entry)`.
   * `onChange` hears every change, with the entry if it was of one.
   */
  constructor(api, path, settings, onChange) {
    Object.assign(this, { api, path, settings, onChange });
  }

  having(...states) {
    return this.entries.filter(({ state }) => states.includes(state));
  }

  add(files) {
    const names = new Set(files.map(({ name }) => name));
    // A file that is chosen again has usually been corrected.
    const stays = ({ file, state }) => state !== "stored" && !names.has(file.name);
    const added = files.toSorted((one, other) =>
      one.name.localeCompare(other.name, "en", { numeric: true }),
    );
    this.entries = [
      ...this.entries.filter(stays),
      ...added.map((file) => ({ file, state: "waiting" })),
    ];
    this.#read();
  }

  remove(entries) {
    this.entries = this.entries.filter((entry) => !entries.includes(entry));
    this.readAgain(this.entries.filter(({ error }) => error?.code === "clash"));
  }

  /** Reads again those of `entries` that are not stored. */
  readAgain(entries = this.entries) {
    for (const entry of entries.filter(({ state }) => !["sending", "stored"].includes(state))) {
      // A new token makes the answer to a request that is under way count for nothing.
      Object.assign(entry, { state: "waiting", result: null, error: null, token: {} });
    }
    this.#read();
  }

  /** Stores the files that were read, one at a time. */
  async store() {
    const ready = this.having("read");
    this.#stopping = false;
    this.progress = { storing: true, done: 0, total: ready.length };
    const warn = (event) => event.preventDefault();
    addEventListener("beforeunload", warn);
    for (const entry of ready) {
      if (this.#stopping) break;
      entry.state = "sending";
      this.onChange(entry);
      const answer = await this.#send(entry.file, entry.route, entry.query);
      Object.assign(entry, answer, { state: answer.error ? "failed" : "stored" });
      this.progress.done++;
      this.onChange(entry);
    }
    removeEventListener("beforeunload", warn);
    this.progress = null;
    await this.#read();
  }

  /** Stops storing after the file that is on its way. */
  stop() {
    this.#stopping = true;
  }

  async #send(file, route, query, more = {}) {
    try {
      const result = await this.api.post(`${this.path}/${route}`, file, { ...query, ...more });
      return { route, query, result, error: null };
    } catch (error) {
      return { route, query, result: null, error };
    }
  }

  async #dryRun(entry) {
    const attempt = (route) =>
      this.#send(entry.file, route, this.settings.query(route, entry), { dry_run: true });
    const chosen = this.settings.route();
    const answer = await attempt(chosen || this.#route);
    if (chosen || answer.error?.code !== "wrong_route") return answer;
    // The next file is likely to be of the same kind.
    this.#route = OTHER_ROUTE[this.#route];
    return attempt(this.#route);
  }

  /** Refuses a file that would take another's place. Each dry run sees only its own file. */
  #unlessClashing(answer) {
    const places = new Set(answer.result?.items.map(placeOf));
    const clashes = ({ result }) => result.items.some((item) => places.has(placeOf(item)));
    const other = places.size > 0 && this.having("read").find(clashes);
    if (!other) return answer;
    const same = answer.route === "signals" ? "start" : "day and part";
    const detail = `It has the same sensor and ${same} as ${other.file.name}, and only one of the two can be stored.`;
    return { ...answer, result: null, error: new Problem({ status: 409, code: "clash", detail }) };
  }

  async #read() {
    if (this.progress) return this.onChange();
    for (let entry; (entry = this.having("waiting")[0]);) {
      const total = this.entries.length - this.having("stored").length;
      this.progress = { storing: false, done: total - this.having("waiting").length, total };
      this.onChange();
      const { token } = entry;
      const answer = this.#unlessClashing(await this.#dryRun(entry));
      if (token !== entry.token) continue;
      Object.assign(entry, answer, { state: answer.error ? "refused" : "read" });
      this.onChange(entry);
    }
    this.progress = null;
    this.onChange();
  }
}
