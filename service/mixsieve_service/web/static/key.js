// The API key, and the dialog that asks for it.

const STORED = "mixsieve.key";
const dialog = document.getElementById("key-dialog");
const input = document.getElementById("key-input");
let pending = null;

export function apiKey() {
  return sessionStorage.getItem(STORED) ?? "";
}

/** Resolves to whether a key was entered. Requests that are refused together share one dialog. */
export function askForKey(reason) {
  pending ??= new Promise((resolve) => {
    document.getElementById("key-reason").textContent = reason;
    input.value = apiKey();
    dialog.returnValue = "";
    dialog.onclose = () => {
      const entered = dialog.returnValue === "use";
      if (entered) sessionStorage.setItem(STORED, input.value.trim());
      pending = null;
      resolve(entered);
    };
    dialog.showModal();
    input.select();
  });
  return pending;
}
