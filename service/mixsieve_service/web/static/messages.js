// Errors and warnings from the service.

import { el, fill, table } from "./dom.js";

export function problemBox(problem) {
  const faults = problem.errors ?? [];
  const cells = faults.filter((fault) => fault.row || fault.column);
  const fields = faults.filter((fault) => fault.pointer && faults.length > 1);
  const cellRow = (fault) => [fault.row, fault.column, fault.detail];
  return el(
    "div",
    { class: "message bad", role: "alert" },
    el("p", {}, problem.detail ?? problem.message),
    cells.length > 0 && table("Cells at fault", ["Row", "Column", "Fault"], cells, cellRow),
    fields.length > 0 &&
      el(
        "ul",
        {},
        fields.map((f) => el("li", {}, el("code", {}, f.pointer), " ", f.detail)),
      ),
  );
}

export function warningBox(warnings) {
  const messages = [...new Set(warnings.map((warning) => warning.message))];
  return (
    messages.length > 0 &&
    el(
      "ul",
      { class: "message caution", "aria-label": "Warnings" },
      messages.map((message) => el("li", {}, message)),
    )
  );
}

/** Runs `action`, and shows in `outlet` what goes wrong. Leaving a view aborts quietly. */
export async function attempt(outlet, action) {
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") fill(outlet, problemBox(error));
  }
}

/** A click handler that keeps its button disabled while `action` runs. */
export function patiently(outlet, action) {
  return async (event) => {
    const control = event.submitter ?? event.currentTarget;
    event.preventDefault();
    control.disabled = true;
    fill(outlet);
    await attempt(outlet, action);
    control.disabled = false;
    outlet.firstChild?.scrollIntoView({ block: "nearest" });
  };
}
