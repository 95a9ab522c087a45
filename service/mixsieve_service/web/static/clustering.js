// The report on a clustering: the finding, then the case for it.

import { card, el, note, table } from "./dom.js";
import { counted, distinguishing, fixed, number } from "./format.js";
import { Figure } from "./gallery.js";
import { warningBox } from "./messages.js";
import { clusterLabel, share } from "./mixture.js";

const MOST_COLUMNS = 12;
const RIVALS = 8;

/** `plots` maps names to links; a group's clustering has none. */
export function clusteringReport(result, plots = {}, signal = null) {
  const figures = Object.entries(plots).map(([name, link]) => new Figure(name, link, signal));
  for (const figure of figures) figure.show({});
  const sizes = result.clusters.map(({ rows }) => number(rows, 6)).join(", ");
  return [
    el("h2", {}, `${counted(result.n_components, "cluster")}, of ${sizes} rows`),
    result.complete &&
      note(
        `Proved: no mixture has a log-likelihood over ${fixed(result.ceiling, 2)}, ` +
          "so no larger number of clusters can win.",
      ),
    warningBox(result.warnings),
    clustersCard(result),
    el("div", { class: "gallery" }, figures.map(({ node }) => node)),
    comparisonCard(result),
  ];
}

function clustersCard({ clusters, atoms, probabilities, tests, ...result }) {
  const names = [...result.names, ...result.slopes.map(({ name }) => `per ${name}`)];
  const hasCentres = !probabilities && names.length === atoms[0].length;
  const columns = hasCentres ? names.slice(0, MOST_COLUMNS) : [];
  const formats = columns.map((_, axis) => distinguishing(atoms.map((atom) => atom[axis])));
  const stable = tests?.length > 0;
  const row = ({ mass, rows, center, stability }, index) => [
    clusterLabel(index),
    share(mass),
    number(rows, 6),
    ...(stable ? [fixed(stability, 2)] : []),
    ...formats.map((format, axis) => format(center[axis])),
  ];
  const headings = ["Cluster", "Mass", "Rows", ...(stable ? ["Stability"] : []), ...columns];
  return card(
    "Clusters",
    table("Clusters", headings, clusters, row, { numeric: (column) => column > 1 }),
  );
}

function comparisonCard({ comparison, criterion, model, structure, n_components, tests }) {
  const best = comparison
    .filter(({ score }) => score !== null)
    .sort((first, second) => first.score - second.score)
    .slice(0, RIVALS);
  const isChosen = (own) =>
    own.family === model.family && own.structure === structure && own.components === n_components;
  const row = (own) => [
    [own.family, own.structure, isChosen(own) && "(chosen)"].filter(Boolean).join(" "),
    own.components,
    ...[own.loglik, own.bic, own.icl, own.score].map((value) => fixed(value, 2)),
  ];
  const headings = ["Model", "Components", "Log-likelihood", "BIC", "ICL", "Score"];
  const test = ({ components, p_value }) =>
    el("p", {}, `${components} against ${components + 1} components: p = ${number(p_value, 2)}.`);
  return card(
    "The best models",
    note(`Chosen by ${criterion} among ${counted(comparison.length, "model")}. Lower is better.`),
    !isChosen(best[0]) && note("Close scores are a tie, which the most typical partition wins."),
    table("The best models", headings, best, row, { numeric: (column) => column > 0 }),
    tests?.map(test),
  );
}
