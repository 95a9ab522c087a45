// The API key, and the dialog that asks for it.

const STORED = "mixsieve.key";
const dialog = document.getElementById("key-dialog");
const input = document.getElementById("key-input");
let pending = null;
let wasAccepted = false;
let replaced = () => {};

export function apiKey() {
  return sessionStorage.getItem(STORED) ?? "";
}

/** From now on the page may hold what only this key's owner should see. */
export function noteKeyAccepted() {
  wasAccepted = true;
}

export function whenKeyIsReplaced(listener) {
  replaced = listener;
}

/** Resolves to whether a key was entered. Requests that are refused together share one dialog. */
export function askForKey(reason) {
  pending ??= new Promise((resolve) => {
    const before = apiKey();
    document.getElementById("key-reason").textContent = reason;
    document.getElementById("key-forget").hidden = !before;
    input.value = "";
    dialog.returnValue = "";
    dialog.onclose = () => {
      const entered = dialog.returnValue === "use";
      const forgotten = dialog.returnValue === "forget";
      if (entered) sessionStorage.setItem(STORED, input.value.trim());
      if (forgotten) sessionStorage.removeItem(STORED);
      input.value = "";
      pending = null;
      if (forgotten || (wasAccepted && apiKey() !== before)) replaced();
      else resolve(entered);
    };
    dialog.showModal();
  });
  return pending;
}
