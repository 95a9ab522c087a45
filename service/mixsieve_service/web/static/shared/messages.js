// Errors and warnings from the service.

import { el, fill, prose, table } from "./dom.js";

export function problemBox(problem) {
  const cells = (problem.errors ?? []).filter((fault) => fault.row || fault.column);
  return faultBox(
    problem.detail ?? problem.message,
    cells.map(({ detail, ...place }) => ({ ...place, text: detail })),
  );
}

/** `cells` have a row, a column and a text. */
export function faultBox(text, cells, ...more) {
  const line = (cell) => [cell.row, el("bdi", {}, cell.column), cell.text];
  return el(
    "div",
    { class: "message bad", role: "alert" },
    el("p", {}, prose(text)),
    cells.length > 0 && table("Cells at fault", ["Row", "Column", "Fault"], cells, line),
    more,
  );
}

export function warningBox(messages) {
  const items = [...new Set(messages)].map((message) => el("li", {}, prose(message)));
  return (
    items.length > 0 && el("ul", { class: "message caution", "aria-label": "Warnings" }, items)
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
    // Not `disabled`, which would drop the keyboard's focus.
    if (control.ariaDisabled) return;
    control.ariaDisabled = "true";
    fill(outlet);
    await attempt(outlet, action);
    control.ariaDisabled = null;
    outlet.firstChild?.scrollIntoView({ block: "center" });
  };
}
