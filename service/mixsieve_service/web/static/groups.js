// The report on a job with groups: a line for each, which opens into its own report.

import { certificateBox, verdict } from "./certificate.js";
import { button, card, el, fill, table } from "./dom.js";
import { counted, duration, fixed, number } from "./format.js";
import { problemBox, warningBox } from "./messages.js";
import { headline, mixtureTables, tiles } from "./mixture.js";

const HEADINGS = ["Group", "Outcome", "Observations", "Components", "Log-likelihood"];

export function groupsReport(result, catalog) {
  const details = el("div", { class: "stack", tabindex: -1 });

  function open({ group, result: own, error }) {
    const fit = bestOf(own);
    fill(
      details,
      el("h2", {}, "Group ", el("bdi", {}, group)),
      error ? problemBox(error) : warningBox(own.warnings),
      fit?.atoms && [headline(fit, own.seconds), certificateBox(fit, catalog)],
      fit?.atoms && mixtureTables(fit, catalog),
      fit && !fit.atoms && scores(fit),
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
  const title = fit.atoms ? verdict(fit, catalog).title : "Scored";
  return [title, count > 0 && `, ${counted(count, "warning")}`];
}
