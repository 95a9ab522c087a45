// Form fields made from JSON Schema.

import { el, fill } from "../shared/dom.js";
import { Ambiguous, parse, shown } from "./typed.js";

let serial = 0;

export function labelled(label, control, hint) {
  control.id = `field-${++serial}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return el(
    "div",
    { class: "field" },
    el("label", { for: control.id }, label),
    control,
    hint && el("small", { id: `${control.id}-hint` }, hint.replaceAll("`", "")),
  );
}

/** A menu of `[value, label]` pairs. */
export function menu(entries, chosen, attributes = {}) {
  const option = ([value, label]) => el("option", { value, selected: value === chosen }, label);
  return el("select", attributes, entries.map(option));
}

/** Calls `changed` with each value that is entered, or with undefined for the default. */
export class Field {
  constructor({ label, hint, schema, blank = "" }, changed) {
    const kinds = (schema.anyOf ?? [schema]).filter((kind) => kind.type !== "null");
    const choices = kinds.flatMap(choicesOf).map(shown);
    const isClosed = kinds.every((kind) => choicesOf(kind).length > 0);
    this.fallback = shown(schema.default) || blank;
    this.control = isClosed
      ? menu([["", ""], ...choices.map((choice) => [choice, choice])])
      : el("input", { autocomplete: "off", spellcheck: "false" });
    this.node = labelled(label, this.control, hint ?? schema.description);
    const complaint = el("small", { class: "complaint", role: "alert" });
    this.control.after(complaint);
    if (!isClosed && choices.length > 0) this.#offer(choices);
    this.control.addEventListener("input", () => {
      let doubt = "";
      try {
        changed(parse(this.control.value, kinds));
      } catch (error) {
        if (!(error instanceof Ambiguous)) throw error;
        doubt = error.message;
      }
      this.control.setCustomValidity(doubt);
      fill(complaint, doubt);
    });
  }

  /** Shows `value`, unless the user is typing, and what applies if the field is left empty. */
  show(value, fallback) {
    const { control } = this;
    const standard = shown(fallback) || this.fallback;
    if (control.options) control.options[0].text = standard ? `${standard} (default)` : "none";
    else control.placeholder = standard;
    if (control !== document.activeElement && control.validity.valid) control.value = shown(value);
  }

  #offer(choices) {
    const id = `${this.control.id}-choices`;
    this.node.append(
      el(
        "datalist",
        { id },
        choices.map((value) => el("option", { value })),
      ),
    );
    this.control.setAttribute("list", id);
  }
}

function choicesOf(kind) {
  if (kind.type === "boolean") return [true, false];
  return kind.enum ?? ("const" in kind ? [kind.const] : []);
}
