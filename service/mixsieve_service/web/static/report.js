// What a finished job has to say, and how to take it away.

import { blob } from "./api.js";
import { clusteringReport } from "./clustering.js";
import { curlCommands } from "./curl.js";
import { button, card, el, note, saveAs } from "./dom.js";
import { explorer } from "./explorer.js";
import { groupsReport, scores } from "./groups.js";
import { patiently, warningBox } from "./messages.js";

const ROWS_FORMATS = { csv: "CSV", json: "JSON", parquet: "Parquet" };

export function report(job, catalog, signal) {
  return [findings(job, catalog, signal), downloads(job), commandLine(job)];
}

function findings(job, catalog, signal) {
  const { result } = job;
  if (result.groups) return groupsReport(result, catalog);
  if (job.kind === "predict") return [scores(result), warningBox(result.warnings)];
  if (job.kind === "cluster") return clusteringReport(result, job.links.plots, signal);
  return explorer(job, catalog, signal);
}

function downloads({ id, links, result }) {
  const errors = el("div");
  const rows = ([format, label]) => {
    const save = async () =>
      saveAs(`rows-${id}.${format}`, await blob(links.rows, { query: { format } }));
    return button(`Rows as ${label}`, patiently(errors, save), {
      class: format === "csv" && "primary",
    });
  };
  const saveResult = () =>
    saveAs(`result-${id}.json`, new Blob([JSON.stringify(result)], { type: "application/json" }));
  return card(
    "Downloads",
    links.rows && note("The rows table gives each input row its cluster, posterior mean and more."),
    el(
      "div",
      { class: "actions" },
      links.rows && Object.entries(ROWS_FORMATS).map(rows),
      button("Result as JSON", saveResult),
    ),
    errors,
  );
}

function commandLine(job) {
  const { commands, exact } = curlCommands(job);
  return card(
    "The same with curl",
    note(
      exact
        ? "The first command starts this job anew and prints its id. The others read a job by its id."
        : "This job was started elsewhere, so the request is pieced together from its result " +
            "and may lack options.",
    ),
    commands.map(snippet),
  );
}

function snippet(command) {
  const code = el("code", {}, command);
  // The clipboard is closed to pages on plain HTTP; there the text is left selected.
  async function copy({ target }) {
    getSelection().selectAllChildren(code);
    const copied = await navigator.clipboard?.writeText(command).then(
      () => true,
      () => false,
    );
    target.textContent = copied ? "Copied" : "Selected";
  }
  return el(
    "div",
    { class: "snippet" },
    el("pre", {}, code),
    button("Copy", copy, { class: "quiet" }),
  );
}
