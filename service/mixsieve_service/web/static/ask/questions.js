// What the service asks, and what it objects to, each with the answers that it offers.

import { actions, button, el } from "../shared/dom.js";
import { faultBox } from "../shared/messages.js";

export function questionBox({ text, choices }, choose) {
  const box = {
    class: "message caution question",
    role: "group",
    "aria-label": text,
    tabindex: -1,
  };
  return el("div", box, el("p", {}, text), answers(choices, choose));
}

export function objectionBox({ text, cells, choices }, choose) {
  const box = faultBox(text, cells, answers(choices, choose));
  box.tabIndex = -1;
  return box;
}

/** Marks the fields at fault, and only those. */
export function markFields(form, { text, fields = [] } = {}) {
  for (const node of form.querySelectorAll("[data-field]")) {
    const path = node.dataset.field;
    const isAtFault = fields.some((field) => field === path || field.startsWith(`${path}.`));
    node.classList.toggle("at-fault", isAtFault);
    node.title = isAtFault ? text : "";
    for (const control of node.querySelectorAll("input, select")) {
      control.ariaInvalid = isAtFault ? "true" : null;
    }
    if (isAtFault) node.closest("details")?.setAttribute("open", "");
  }
}

function answers(choices, choose) {
  const answer = (choice) => button(choice.label, () => choose(choice));
  return choices.length > 0 && actions(choices.map(answer));
}
