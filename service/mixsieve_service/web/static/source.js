// The first step: a file or an example becomes a data set.

import { blob, json } from "./api.js";
import { button, card, el, fill, note } from "./dom.js";
import { fieldGroup } from "./fields.js";
import { counted } from "./format.js";
import { attempt, warningBox } from "./messages.js";

/** Calls `changed` with `{file, read, dataset, preset}`, or with null while there is no data set. */
export function sourceCard(catalog, changed) {
  const outcome = el("div", { class: "stack", "aria-live": "polite" });
  const settings = el("div");
  let upload = new AbortController();

  /** `find` gives the file; `example` is set if that is a bundled one. */
  function load(find, example, read) {
    upload.abort();
    const { signal } = (upload = new AbortController());
    changed(null);
    fill(outcome, el("p", { class: "note working" }, "Reading the file…"));
    if (!read)
      fill(
        settings,
        readingForm(catalog, (options) => load(find, example, options)),
      );
    return attempt(outcome, async () => {
      const file = await find(signal);
      const dataset = await json("v1/datasets", {
        method: "POST",
        body: file,
        query: read,
        signal,
      });
      const credit = example && note(example.credit);
      fill(outcome, el("div", {}, reading(file, dataset), credit), warningBox(dataset.warnings));
      changed({ file, read, dataset, preset: example?.request });
      outcome.scrollIntoView();
    });
  }

  function exampleButton(example) {
    const find = async (signal) =>
      new File([await blob(example.url, { signal })], `${example.name}.csv`);
    const label = [el("strong", {}, example.title), el("small", {}, example.description)];
    return button(label, () => load(find, example), { class: "example" });
  }

  return card(
    "Data",
    dropZone((file) => load(() => file)),
    el(
      "div",
      { class: "examples", role: "group", "aria-label": "Examples" },
      catalog.examples.map(exampleButton),
    ),
    outcome,
    settings,
  );
}

function dropZone(take) {
  const input = el("input", { type: "file", class: "unseen" });
  const zone = el(
    "label",
    { class: "drop" },
    input,
    el("strong", {}, "Drop a file here, or choose one"),
    el("small", {}, "CSV, TSV, Excel, JSON, Parquet or NumPy. Or try an example below."),
  );
  input.addEventListener("change", () => {
    if (input.files.length > 0) take(input.files[0]);
    input.value = ""; // Lets the same file be chosen again after it was corrected.
  });
  // The whole page takes the drop: a near miss would make the browser leave for the file.
  const carriesFile = (event) => event.dataTransfer.types.includes("Files");
  window.ondragover = (event) => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    zone.classList.add("ready");
  };
  window.ondragleave = () => zone.classList.remove("ready");
  window.ondrop = (event) => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    zone.classList.remove("ready");
    location.hash = "#/";
    take(event.dataTransfer.files[0]);
  };
  return zone;
}

function reading(file, { rows, columns, read }) {
  const decimalComma = columns.some((column) => column.decimal === ",");
  const facts = [
    `${counted(rows, "row")} in ${counted(columns.length, "column")}`,
    read.format !== "text" && read.format,
    read.sheet && `sheet “${read.sheet}”`,
    read.encoding,
    read.separator && `separated by “${read.separator}”`,
    decimalComma && "decimal commas",
    read.header === false && "no header",
    read.skip_rows > 0 && `${counted(read.skip_rows, "line")} above the table skipped`,
  ];
  return el(
    "p",
    {},
    el("bdi", { class: "name" }, file.name),
    ": ",
    facts.filter(Boolean).join(" · "),
  );
}

function readingForm(catalog, readAgain) {
  const options = fieldGroup(catalog.reading);
  const submit = (event) => {
    event.preventDefault();
    readAgain(options.values());
  };
  return el(
    "details",
    {},
    el("summary", {}, "Change how the file is read"),
    el(
      "form",
      { submit, class: "stack" },
      el("div", { class: "fields" }, options.nodes),
      el("div", { class: "actions" }, el("button", {}, "Read again")),
    ),
  );
}
