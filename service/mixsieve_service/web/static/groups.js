// The report on a job with groups: a line for each, which opens into its own report.

import { certificateBox, verdict } from "./certificate.js";
import { clusteringReport } from "./clustering.js";
import { button, card, el, fill, table } from "./dom.js";
import { counted, duration, fixed, number } from "./format.js";
import { problemBox, warningBox } from "./messages.js";
import { headline, mixtureTables, tiles } from "./mixture.js";

const HEADINGS = ["Group", "Outcome", "Observations", "Components", "Log-likelihood"];

export function groupsReport(result, catalog) {
  const details = el("div", { class: "stack", tabindex: -1 });

  function open({ group, result: own, error }) {
    fill(
      details,
      el("h2", {}, "Group ", el("bdi", {}, group)),
      error ? problemBox(error) : findings(own, catalog),
    );
    details.focus();
  }

  function line(entry) {
    const fit = bestOf(entry.result);
    return [
      button(el("bdi", {}, entry.group || "(blank)"), () => open(entry), { class: "quiet" }),
      outcome(entry, fit, catalog),
      number(fit?.n, 6),
      number(fit?.n_components),
      fixed(fit?.loglik ?? null, 2),
    ];
  }

  const failed = result.groups.filter((entry) => entry.error).length;
  return [
    tiles({
      Groups: number(result.groups.length),
      Failed: number(failed),
      Time: duration(result.seconds),
    }),
    warningBox(result.warnings),
    card(
      "Groups",
      table("Groups", HEADINGS, result.groups, line, { numeric: (column) => column > 1 }),
    ),
    details,
  ];
}

function findings(result, catalog) {
  if (result.comparison) return clusteringReport(result);
  const fit = bestOf(result);
  const parts = fit.atoms
    ? [headline(fit, result.seconds), certificateBox(fit, catalog), mixtureTables(fit, catalog)]
    : scores(fit);
  return [warningBox(result.warnings), parts];
}

/** The figures of a prediction. */
export function scores({ n, loglik, seconds }) {
  return tiles({
    Observations: number(n, 6),
    "Log-likelihood": fixed(loglik, 2),
    Time: duration(seconds),
  });
}

function bestOf(result) {
  return result?.levels ? result.levels[result.selected] : result;
}

function outcome({ result, error }, fit, catalog) {
  if (error) return el("span", { class: "flag" }, error.detail);
  const count = result.warnings.length;
  let title = "Scored";
  if (fit.comparison) title = "Clustered";
  else if (fit.atoms) title = verdict(fit, catalog).title;
  return [title, count > 0 && `, ${counted(count, "warning")}`];
}
