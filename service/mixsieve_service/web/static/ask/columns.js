// The columns that a task needs. The service suggests them, and asks where it cannot.

import { actions, button, el, fold, note } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { namesOf } from "../shared/paths.js";
import { labelled, menu } from "./fields.js";
import { questionBox } from "./questions.js";

const MOST_PAIRS = 50;
const MANY_COLUMNS = 8;
const MOST_RADIOS = 4;

/** `edit` has `role(name, columns)`, `variant(name)` and `choose(choice)`. */
export function columnControls(task, plan, dataset, edit) {
  const names = dataset.columns.map(({ name }) => name);
  const chosen = (role) => namesOf(plan.request.columns[role]);
  const questionOn = ({ role }) => plan.questions.find(({ field }) => field === `columns.${role}`);

  function control(slot) {
    const set = (columns) => edit.role(slot.role, columns);
    const own = chosen(slot.role);
    const partners = slot.per_value ? chosen("value") : slot.stands_for;
    const question = questionOn(slot);
    let node;
    if (partners.length > 1) node = pairs(slot, names, partners, own, set);
    else if (slot.several) node = several(slot, dataset.columns, own, set);
    else node = one(slot, names, own[0], set, question);
    const isWide = slot.several || question || partners.length > 1;
    return el(
      "div",
      { class: isWide ? "slot wide" : "slot", "data-field": `columns.${slot.role}` },
      node,
      question && questionBox(question, edit.choose),
    );
  }

  return [
    task.variants.length > 1 && variants(task, plan.variant, edit.variant),
    el("div", { class: "fields slots" }, plan.variant.slots.map(control)),
    plan.unused.length > 0 && unused(plan.unused),
  ];
}

function variants(task, current, choose) {
  if (task.variants.length > MOST_RADIOS) {
    const entries = task.variants.map(({ name, label }) => [name, sentence(label)]);
    const change = ({ target }) => choose(target.value);
    const families = menu(entries, current.name, { change, "data-key": "variant" });
    return labelled("Family", families, current.meaning);
  }
  const radio = ({ name, label, meaning }) =>
    el(
      "label",
      { class: "choice" },
      el("input", {
        type: "radio",
        name: "variant",
        checked: name === current.name,
        change: () => choose(name),
        "data-key": `variant ${name}`,
      }),
      el("strong", {}, label),
      el("small", {}, meaning),
    );
  const group = { class: "choices", role: "radiogroup", "aria-label": "The kind of data" };
  return el("div", group, task.variants.map(radio));
}

function columnMenu(names, chosen, blank, attributes) {
  // The service may choose a column that it derives, such as "not Censored".
  const offered = chosen && !names.includes(chosen) ? [...names, chosen] : names;
  return menu([["", blank], ...offered.map((name) => [name, name])], chosen, attributes);
}

function one({ role, label, meaning, required }, names, chosen, set, question) {
  const change = ({ target }) => set([target.value].filter(Boolean));
  const blank = required || question ? "choose a column" : "none";
  return labelled(label, columnMenu(names, chosen, blank, { change, "data-key": role }), meaning);
}

/** Every column is on show, so that none is fitted unseen. */
function several({ role, label, meaning }, columns, chosen, set) {
  const names = columns.map(({ name }) => name);
  const numbers = columns.filter(({ type }) => type === "number").map(({ name }) => name);
  const ticked = new Set(chosen);
  const chip = (name) => {
    const change = ({ target }) => {
      ticked[target.checked ? "add" : "delete"](name);
      set(names.filter((each) => ticked.has(each)));
    };
    const box = {
      type: "checkbox",
      checked: ticked.has(name),
      change,
      "data-key": `${role} ${name}`,
    };
    return el("label", { class: "chip" }, el("input", box), el("bdi", {}, name));
  };
  const quiet = (text, own) =>
    button(text, () => set(own), { class: "quiet", "data-key": `${role}: ${text}` });
  return el(
    "fieldset",
    { class: "field" },
    el("legend", {}, label),
    el("div", { class: "chips", "data-key": `${role}: chips` }, names.map(chip)),
    el("small", {}, meaning),
    names.length > MANY_COLUMNS &&
      actions(
        el("small", {}, `${chosen.length} of ${names.length} chosen`),
        quiet("All numbers", numbers),
        quiet("None", []),
      ),
  );
}

/** A menu for each of the `partners`. The pairs are sent once they are complete, or all empty. */
function pairs({ role, label, meaning, per_value, required }, names, partners, chosen, set) {
  if (partners.length > MOST_PAIRS) {
    const none = !required && button("Use none", () => set([]));
    return chosen.length > 0 && actions(`${label}: ${chosen.length} columns, by name`, none);
  }
  const menus = partners.map((partner, index) => {
    const own = chosen[index] ?? (per_value ? "" : partner);
    return columnMenu(names, own, "none", { change, "data-key": `${role} ${partner}` });
  });
  function change() {
    const picked = menus.map((each) => each.value).filter(Boolean);
    const isWhole = picked.length === 0 || picked.length === menus.length;
    for (const each of menus) {
      each.setCustomValidity(isWhole || each.value ? "" : "Choose one for each, or for none.");
    }
    if (isWhole) set(picked);
  }
  const title = (partner) => (per_value ? `${label} of ${partner}` : `In place of ${partner}`);
  const fields = menus.map((each, index) => labelled(title(partners[index]), each));
  const grid = el("div", { class: "fields" }, fields);
  if (required) return grid;
  const section = fold(`${label} of each`, note(meaning), grid);
  section.open = chosen.length > 0;
  return section;
}

function unused(columns) {
  const entry = ({ column, reason }, index) => [
    index > 0 && ", ",
    el("bdi", { class: "name" }, column),
    ` (${reason})`,
  ];
  return el("p", { class: "note unused", tabindex: 0 }, "Not used: ", columns.map(entry), ".");
}
