// The public API. Its paths are relative, so that the dashboard also works below a proxy's prefix.

import { queryString } from "./address.js";

const MAX_ATTEMPTS = 30;

/**
 * A problem document, or a failure put in its shape.
 * `parameters` names the query parameters with which the request could succeed.
 */
export class Problem extends Error {
  constructor({ status = 0, code, detail, parameters = [] }) {
    super(detail);
    Object.assign(this, { status, code, parameters });
  }
}

async function problemOf(response) {
  if (response.headers.get("Content-Type") === "application/problem+json") {
    const parameters = response.headers.get("Palmgren-Parameters")?.split(" ");
    return new Problem({ ...(await response.json()), parameters });
  }
  const detail = `A proxy in front of the service answered ${response.status}.`;
  return new Problem({ status: response.status, code: "proxy", detail });
}

/** A client for one key. A request that fails throws a `Problem`. */
export class Api {
  /** `signal` ends the requests when their view goes. `onWait` hears why one waits, then "". */
  constructor(secret, signal, onWait = () => {}) {
    Object.assign(this, { secret, signal, onWait });
  }

  async get(path, query) {
    return (await this.send("GET", path, query)).json();
  }

  async post(path, body, query) {
    return (await this.send("POST", path, query, body)).json();
  }

  async patch(path, body, query) {
    return (await this.send("PATCH", path, query, body)).json();
  }

  async delete(path, query) {
    await this.send("DELETE", path, query);
  }

  /** Returns a client for work that goes on after its view has gone. */
  lasting() {
    return new Api(this.secret, new AbortController().signal, this.onWait);
  }

  /** Fetches the items of every page of a collection. */
  async all(path, query = {}) {
    const items = [];
    let cursor = null;
    do {
      const page = await this.get(path, { ...query, limit: 1000, cursor });
      items.push(...page.items);
      cursor = page.next_cursor;
    } while (cursor);
    return items;
  }

  pause(seconds) {
    return new Promise((resolve, reject) => {
      setTimeout(
        () => (this.signal.aborted ? reject(this.signal.reason) : resolve()),
        seconds * 1e3,
      );
    });
  }

  /** Sends a request, again if the service asks to wait. `body` is a file, or any JSON value. */
  async send(method, path, query = {}, body = undefined) {
    for (let attempt = 1; ; attempt++) {
      const response = await this.#once(method, `v1/${path}${queryString(query)}`, body);
      if (response.ok) return response;
      const problem = await problemOf(response);
      const seconds = Number(response.headers.get("Retry-After") ?? NaN);
      const passing = [429, 503].includes(response.status) && seconds >= 0;
      if (!passing || attempt === MAX_ATTEMPTS) throw problem;
      this.onWait(`${problem.message} Trying again by itself…`);
      await this.pause(seconds).finally(() => this.onWait(""));
    }
  }

  async #once(method, url, body) {
    if (!/^[ -~]+$/.test(this.secret)) {
      const detail = "A key has only plain letters, digits and signs.";
      throw new Problem({ status: 401, code: "unauthenticated", detail });
    }
    const headers = { Authorization: `Bearer ${this.secret}` };
    const isFile = body instanceof Blob;
    if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
    try {
      const content = isFile ? body : JSON.stringify(body);
      // Leaving the view must not cut off a write.
      const signal = method === "GET" ? this.signal : null;
      return await fetch(url, { method, headers, body: content, signal });
    } catch {
      this.signal.throwIfAborted();
      const also = isFile ? " If the file has changed on disk, choose it again." : "";
      const detail = `The service did not answer. Check that it runs, and your connection.${also}`;
      throw new Problem({ code: "unreachable", detail });
    }
  }
}
