// Where the key is kept: in this tab, or on this device if the user asks for that.

const NAME = "palmgren-key";

export const storedKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

export function keepKey(secret, onDevice = false) {
  sessionStorage.removeItem(NAME);
  (onDevice ? localStorage : sessionStorage).setItem(NAME, secret);
}

export function forgetKey(secret = storedKey()) {
  for (const storage of [sessionStorage, localStorage]) {
    if (storage.getItem(NAME) === secret) storage.removeItem(NAME);
  }
}

export function signOut() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(NAME);
}

/** Unfinished work by name, such as files not yet uploaded. It outlives a view, but not its key. */
const drafts = new Map();
let draftsKey = null;

/** Returns the draft of that name, which `begin` makes the first time. */
export function draft(name, begin) {
  if (draftsKey !== storedKey()) drafts.clear();
  draftsKey = storedKey();
  if (!drafts.has(name)) drafts.set(name, begin());
  return drafts.get(name);
}

export const dropDraft = (name) => drafts.delete(name);

export const mayEdit = (me) => me.role === "editor" || me.role === "admin";
export const isAdmin = (me) => me.role === "admin";
export const mayCreate = (me) => isAdmin(me) && me.structures === null;
