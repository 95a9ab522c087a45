// The file name and request behind each job started in this browser. A job does not carry them.

const STORED = "mixsieve.origins";
const KEPT = 100;

export function remember(id, origin) {
  save([[id, origin], ...load()].slice(0, KEPT));
}

export function forget(id) {
  save(load().filter(([other]) => other !== id));
}

/** `{file, request}`, or undefined for a job that was started elsewhere. */
export function originOf(id) {
  return new Map(load()).get(id);
}

function load() {
  return JSON.parse(localStorage.getItem(STORED) ?? "[]");
}

function save(entries) {
  try {
    localStorage.setItem(STORED, JSON.stringify(entries));
  } catch {
    // Full storage costs only a title: the job itself is safe in the service.
  }
}
