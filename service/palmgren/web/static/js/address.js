// Views live in the URL's fragment, as in #/structures/crane/damage?scenario=default.

/** Builds a query string. Empty values are left out, and a list repeats its name. */
export function queryString(values) {
  const query = new URLSearchParams();
  for (const [name, given] of Object.entries(values)) {
    for (const value of [given].flat()) {
      if (value != null && value !== "") query.append(name, value);
    }
  }
  const text = query.toString();
  return text && `?${text}`;
}

export const link = (steps, query = {}) => `#/${steps.join("/")}${queryString(query)}`;

export function here() {
  const [path, query] = location.hash.slice(1).split("?");
  return {
    steps: path.split("/").filter(Boolean),
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

/** Links to the same view with other parameters. */
export const changed = (changes) => link(here().steps, { ...here().query, ...changes });

/** Draws the same view with other parameters. */
export function change(changes) {
  location.hash = changed(changes);
}

/** Keeps in the URL what a view has already drawn. */
export function remember(changes) {
  history.replaceState(null, "", changed(changes));
}

export const redraw = () => dispatchEvent(new Event("hashchange"));

/** Draws the view again after a change, and says `news` once it is drawn. */
export const redrawWith = (news) => dispatchEvent(new CustomEvent("hashchange", { detail: news }));

/** Returns the key of a link such as /#key=SECRET, and takes it out of the address bar. */
export function takeKey() {
  const secret = new URLSearchParams(location.hash.slice(1)).get("key");
  if (secret !== null) history.replaceState(null, "", "#/");
  return secret;
}
