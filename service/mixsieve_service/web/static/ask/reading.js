// How a file was read, and the form that has it read in another way.

import { actions, el, fold, note, table } from "../shared/dom.js";
import { counted, number, sentence } from "../shared/format.js";
import { warningBox } from "../shared/messages.js";
import { Field, labelled, menu } from "./fields.js";

const TYPE_NAMES = { mixed: "numbers and text", row_number: "row numbers or ids" };
const LABELS = { na: "Markers of a missing value" };
const HINTS = { na: "Separated by commas, such as: -999, not done" };

export function readingSummary(name, dataset, example, chooseSheet) {
  const { sheet, sheets } = dataset.read;
  const change = ({ target }) => chooseSheet(target.value);
  const sheetMenu =
    sheets?.length > 1 &&
    menu(
      sheets.map((s) => [s, s]),
      sheet,
      { change },
    );
  // The menu says all that this warning does.
  const warnings = dataset.warnings.filter(({ code }) => code !== "other_sheets");
  return [
    el(
      "div",
      {},
      el("p", {}, el("bdi", { class: "name" }, name), ": ", facts(dataset)),
      example && note(`${example.description} ${example.credit}`),
    ),
    sheetMenu && el("div", { class: "inline" }, labelled("Sheet", sheetMenu)),
    warningBox(warnings.map(({ message }) => message)),
    table("The file's columns", ["Column", "Contents", "First cells"], dataset.columns, columnLine),
  ];
}

export function readingForm(catalog, initial, readAgain) {
  const { sheet: _, ...schemas } = catalog.reading;
  const { sheet: __, ...read } = initial ?? {};
  const fields = Object.entries(schemas).map(([name, schema]) => {
    const about = {
      label: LABELS[name] ?? sentence(name),
      hint: HINTS[name],
      schema,
      blank: name in LABELS ? "" : "automatic",
    };
    const field = new Field(about, (value) => (read[name] = value));
    field.show(read[name]);
    return field.node;
  });
  const submit = (event) => {
    event.preventDefault();
    readAgain({ ...read });
  };
  return fold(
    "Change how the file is read",
    el(
      "form",
      { submit, class: "stack" },
      el("div", { class: "fields" }, fields),
      actions(el("button", {}, "Read again")),
    ),
  );
}

function facts({ rows, columns, read }) {
  return [
    `${counted(rows, "row")} in ${counted(columns.length, "column")}`,
    read.format !== "text" && read.format,
    read.encoding,
    read.separator && `separated by “${read.separator}”`,
    columns.some((column) => column.decimal === ",") && "decimal commas",
    read.header === false && "no header",
    read.skip_rows > 0 && `${counted(read.skip_rows, "line")} above the table skipped`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function columnLine({ name, type, minimum, maximum, missing, bad_cells, preview }) {
  const hasRange = type === "number" && minimum !== null;
  const cell = ({ row, text }) => `row ${row}: “${text}”`;
  const flag = (text) => el("small", { class: "flag" }, text);
  return [
    el("bdi", { class: "name" }, name),
    [
      hasRange ? `${number(minimum)} to ${number(maximum)}` : (TYPE_NAMES[type] ?? type),
      missing > 0 && flag(`${counted(missing, "cell")} missing`),
      bad_cells.length > 0 && flag(`Not a number in ${bad_cells.slice(0, 2).map(cell).join(", ")}`),
    ],
    el("bdi", { class: "preview" }, preview.map((text) => text ?? "–").join("  ·  ")),
  ];
}
