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

export const mayEdit = (me) => me.role === "editor" || me.role === "admin";
export const mayCreate = (me) => me.role === "admin" && me.structures === null;
