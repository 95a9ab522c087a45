// Form fields made from JSON Schema. The service does the validating.

import { el } from "./dom.js";
import { sentence } from "./format.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
let serial = 0;

/** A field for each property. `values()` leaves out the blank ones, which keep their defaults. */
export function fieldGroup(properties, { required = [], initial = {} } = {}) {
  const fields = Object.entries(properties).map(([name, schema]) =>
    field(name, schema, required.includes(name), initial[name]),
  );
  return {
    nodes: fields.map(({ node }) => node),
    values: () =>
      Object.fromEntries(
        fields.map(({ name, read }) => [name, read()]).filter(([, value]) => value !== undefined),
      ),
  };
}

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

function field(name, schema, required, initial) {
  const kinds = (schema.anyOf ?? [schema]).filter((kind) => kind.type !== "null");
  const choices = kinds.flatMap(choicesOf);
  const closed = kinds.every((kind) => choicesOf(kind).length > 0);
  const control = closed
    ? menu(choices, schema.default)
    : el("input", {
        required,
        placeholder: required ? "required" : shown(schema.default) || "optional",
        autocomplete: "off",
        spellcheck: "false",
      });
  control.value = shown(initial);
  const label = schema.label ?? (name.length > 2 ? sentence(name) : name);
  const node = labelled(label, control, schema.description);
  if (!closed && choices.length > 0) {
    const options = choices.map((value) => el("option", { value }));
    node.append(el("datalist", { id: `${control.id}-choices` }, options));
    control.setAttribute("list", `${control.id}-choices`);
  }
  return { name, node, read: () => parse(control.value.trim(), kinds) };
}

function choicesOf(kind) {
  if (kind.type === "boolean") return [true, false];
  return kind.enum ?? ("const" in kind ? [kind.const] : []);
}

function menu(choices, preset) {
  const others = choices.filter((choice) => choice !== preset);
  return el(
    "select",
    {},
    el("option", { value: "" }, shown(preset) || "automatic"),
    others.map((choice) => el("option", { value: shown(choice) }, shown(choice))),
  );
}

function shown(value) {
  if (Array.isArray(value) && !value.some(Array.isArray)) return value.join(" ");
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

function parse(text, kinds) {
  if (text === "") return undefined;
  const [first] = kinds;
  if (kinds.every((kind) => kind.type === "string")) return text;
  if (first.type === "array" && first.items.type !== "array" && !text.startsWith("[")) {
    // A comma splits only before a space, so that "0,5" is refused instead of read as 0 and 5.
    return text.split(/,?\s+/).map((item) => parse(item, [first.items]));
  }
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  try {
    return JSON.parse(text) ?? text;
  } catch {
    return text;
  }
}
