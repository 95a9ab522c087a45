// The table of a data set's columns, in which each gets its role.

import { el, table } from "./dom.js";
import { counted, number } from "./format.js";

const NUMERIC = ["number", "mixed"];
const ID_NAME = /[ _.-]id$/i;
const TYPE_NAMES = { mixed: "numbers and text", row_number: "row numbers or ids" };

export class RoleTable {
  #chosen = new Map();

  /** `preset` is a request's `columns`. Without it, roles are suggested from the names. */
  constructor(catalog, columns, preset) {
    this.catalog = catalog;
    this.columns = columns;
    this.suggesting = !preset;
    for (const [role, names] of Object.entries(preset ?? {})) {
      for (const name of [names].flat()) this.#chosen.set(name, role);
    }
  }

  /** The table, with the roles that this family knows. */
  draw(family) {
    const special = this.catalog.families.flatMap((each) => each.roles);
    this.offered = Object.keys(this.catalog.roles).filter(
      (role) => family.roles.includes(role) || !special.includes(role),
    );
    if (this.suggesting) this.#suggest(family);
    const cells = (column) => [
      el("bdi", { class: "name" }, column.name),
      this.#menu(column),
      contents(column),
      el("bdi", { class: "preview" }, column.preview.map((cell) => cell ?? "–").join("  ·  ")),
    ];
    const meaning = (role) => [
      el("dt", {}, role, family.requiredRoles.includes(role) && " (required)"),
      el("dd", {}, this.catalog.roles[role].description),
    ];
    return [
      table("Columns", ["Column", "Role", "Contents", "First cells"], this.columns, cells),
      el(
        "details",
        {},
        el("summary", {}, "What the roles mean"),
        el("dl", { class: "glossary" }, this.offered.map(meaning)),
      ),
    ];
  }

  /** A request's `columns`, with several columns of one role in the file's order. */
  values() {
    const roles = {};
    for (const role of this.offered) {
      const names = this.columns
        .map(({ name }) => name)
        .filter((n) => this.#chosen.get(n) === role);
      if (names.length > 0) roles[role] = names.length > 1 ? names : names[0];
    }
    return roles;
  }

  #suggest(family) {
    this.#chosen.clear();
    for (const { name } of this.columns) {
      const role = name.trim().toLowerCase();
      if (this.offered.includes(role) && this.catalog.roles[role]["x-guessed"])
        this.#chosen.set(name, role);
    }
    const taken = [...this.#chosen.values()];
    const labels = this.columns.find(({ name }) => ID_NAME.test(name));
    if (labels && !taken.includes("id")) this.#chosen.set(labels.name, "id");
    if (taken.includes("value")) return;
    const left = this.columns.filter((c) => NUMERIC.includes(c.type) && !this.#chosen.has(c.name));
    for (const { name } of family.multivariate ? left : left.slice(0, 1)) {
      this.#chosen.set(name, "value");
    }
  }

  #menu({ name }) {
    const change = ({ target }) => {
      this.suggesting = false;
      this.#chosen.set(name, target.value);
    };
    const option = (role) =>
      el("option", { value: role, selected: this.#chosen.get(name) === role }, role);
    return el(
      "select",
      { "aria-label": `Role of ${name}`, change },
      el("option", { value: "" }, "not used"),
      this.offered.map(option),
    );
  }
}

function contents(column) {
  const range = column.minimum !== null && `${number(column.minimum)} to ${number(column.maximum)}`;
  const cell = ({ row, text }) => `row ${row}: “${text}”`;
  return [
    column.type === "number" && range ? range : (TYPE_NAMES[column.type] ?? column.type),
    column.missing > 0 &&
      el("small", { class: "flag" }, `${counted(column.missing, "cell")} missing`),
    column.bad_cells.length > 0 &&
      el("small", { class: "flag" }, `Not a number in ${column.bad_cells.map(cell).join(", ")}`),
  ];
}
