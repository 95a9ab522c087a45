// The first step: a file or an example becomes a data set.

import { blob, json, upload } from "../shared/api.js";
import { actions, button, card, el, fill, note } from "../shared/dom.js";
import { attempt } from "../shared/messages.js";
import { readingForm, readingSummary } from "./reading.js";

// A file cannot be stored with the draft, so after a reload it has to be chosen again.
let heldFile = null;

export async function exampleFile(example, signal) {
  return new File([await blob(example.url, { signal })], `${example.name}.csv`);
}

/** Calls `changed` with the data set, or null while there is none, and an example just picked. */
export function sourceCard(draft, catalog, signal, changed) {
  const outcome = el("div", { class: "stack", "aria-live": "polite" });
  const settings = el("div");
  const request = el("div", { role: "status" });
  const picker = el("input", { type: "file", class: "unseen" });
  const zone = dropZone(picker, signal, takeFile);
  let loading = new AbortController();
  // The options to read the next file with, if it was asked for in order to be read again.
  let again = null;

  function load(find, source, picked) {
    loading.abort();
    loading = new AbortController();
    const either = AbortSignal.any([signal, loading.signal]);
    changed(null);
    fill(request);
    fill(outcome, el("p", { class: "note working" }, "Reading the file…"));
    // It is there when the file is refused too, since that is when it is needed most.
    if (!settings.firstChild || !source.read) {
      fill(
        settings,
        readingForm(catalog, source.read, (read) => readAgain({ ...source, read })),
      );
    }
    return attempt(outcome, async () => {
      const dataset = await find(either);
      draft.use({ ...source, dataset: dataset.id }, dataset.columns);
      const example = catalog.example(source.example);
      const chooseSheet = (sheet) => readAgain({ ...source, read: { ...source.read, sheet } });
      fill(outcome, readingSummary(source.name, dataset, example, chooseSheet));
      zone.classList.add("slim");
      await changed(dataset, picked);
    });
  }

  function takeFile(file) {
    const read = again?.name === file.name ? again.read : undefined;
    [heldFile, again] = [file, null];
    load((until) => upload(file, read, until), { name: file.name, read });
  }

  function takeExample(example, read) {
    const find = async (until) => upload(await exampleFile(example, until), read, until);
    load(find, { name: `${example.name}.csv`, example: example.name, read }, read ? null : example);
  }

  function readAgain(source) {
    const read = {
      sheet: draft.source?.name === source.name ? draft.source.read?.sheet : undefined,
    };
    again = { name: source.name, read: { ...read, ...source.read } };
    if (source.example) takeExample(catalog.example(source.example), again.read);
    else if (heldFile?.name === source.name) takeFile(heldFile);
    else {
      fill(request, note(`Choose ${source.name} once more: the page does not keep files.`));
      picker.click();
    }
  }

  async function restore(until) {
    try {
      return await json(`v1/datasets/${draft.source.dataset}`, { signal: until });
    } catch (error) {
      if (error.status !== 404) throw error;
      throw new Error(`The service no longer has ${draft.source.name}. Choose the file again.`);
    }
  }

  const offered =
    draft.task === catalog.custom ? catalog.examples : [catalog.example(draft.task.example)];
  const exampleButton = (example) =>
    button(example.title, () => takeExample(example), { title: example.description });
  if (draft.source?.dataset) load(restore, draft.source);
  else if (Object.hasOwn(draft.given, "columns")) {
    fill(outcome, note("The service did not keep this job's file. Choose it again."));
  }
  return card(
    "Data",
    zone,
    actions(el("span", { class: "note" }, "Or try an example:"), offered.map(exampleButton)),
    outcome,
    settings,
    request,
  );
}

function dropZone(picker, signal, take) {
  const zone = el(
    "label",
    { class: "drop" },
    picker,
    el("strong", {}, "Drop a file here, or choose one"),
    el("small", {}, "CSV, TSV, Excel, JSON, Parquet or NumPy"),
  );
  picker.addEventListener("change", () => {
    if (picker.files.length > 0) take(picker.files[0]);
    picker.value = ""; // Lets the same file be chosen again after it was corrected.
  });
  // The whole page takes the drop: a near miss would make the browser leave for the file.
  const listen = (name, react) => {
    const listener = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("ready", name === "dragover");
      react?.(event.dataTransfer.files[0]);
    };
    window.addEventListener(name, listener, { signal });
  };
  listen("dragover");
  listen("dragleave");
  listen("drop", take);
  return zone;
}
