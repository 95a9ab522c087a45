// A fit's headline figures, and its tables of clusters and components.

import { card, el, note, table } from "./dom.js";
import { counted, distinguishing, duration, fixed, number, percent, sentence } from "./format.js";

const COLOURS = 8;

/** `entries` maps labels to values; those without a value are left out. */
export function tiles(entries) {
  const tile = ([label, value]) => el("div", {}, el("dt", {}, label), el("dd", {}, value));
  return el(
    "dl",
    { class: "tiles" },
    Object.entries(entries)
      .filter(([, value]) => value)
      .map(tile),
  );
}

export function headline(fit, seconds) {
  return tiles({
    Components: number(fit.n_components),
    Clusters: number(fit.clusters.length),
    "Log-likelihood": fixed(fit.loglik, 2),
    "Kernel δ": fit.model.delta && number(fit.model.delta, 3),
    Observations: number(fit.n, 6),
    Time: duration(seconds),
  });
}

export function mixtureTables(fit, catalog) {
  const family = catalog.families.find((each) => each.name === fit.model.family);
  const places = fit.atoms[0].length > 1 ? fit.names : [sentence(family?.atomName ?? "atom")];
  const formats = places.map((_, axis) => distinguishing(fit.atoms.map((atom) => atom[axis])));
  const place = (point) => point.map((value, axis) => formats[axis](value));
  const clusterOf = new Map(
    fit.clusters.flatMap(({ atoms }, index) => atoms.map((a) => [a, index])),
  );
  const clusterRow = ({ mass, center, atoms }, index) => [
    clusterLabel(index),
    share(mass),
    atoms.length,
    ...place(center),
  ];
  const atomRow = (atom, index) => [
    index,
    share(fit.masses[index]),
    clusterLabel(clusterOf.get(index)),
    ...place(atom),
  ];
  const layout = { numeric: (column) => column > 1 };
  return el(
    "div",
    { class: places.length > 1 ? "stack" : "pair" },
    card(
      "Clusters",
      note("Components that share a mode of the fitted density."),
      table(
        "Clusters",
        ["Cluster", "Mass", "Components", ...places],
        fit.clusters,
        clusterRow,
        layout,
      ),
    ),
    card(
      "Components",
      note(`The atoms of the mixing distribution. Family: ${fit.model.family}.`),
      table("Components", ["Component", "Mass", "Cluster", ...places], fit.atoms, atomRow, layout),
    ),
    fit.bootstrap && bootstrapCard(fit.bootstrap),
  );
}

function bootstrapCard({ replicates, components, homogeneity }) {
  const row = (count) => [count.n_components, share(count.share)];
  return card(
    "Bootstrap",
    note(`The number of components in ${counted(replicates, "refit")} on resampled rows.`),
    table("Bootstrap", ["Components", "Share of refits"], components, row),
    homogeneity &&
      el("p", {}, `One component against a mixture: p = ${number(homogeneity.p_value, 2)}.`),
  );
}

export function clusterLabel(index) {
  return el("span", { class: `swatch colour-${Math.min(index, COLOURS)}` }, index);
}

export function share(mass) {
  const bar = el("span", { class: "bar" });
  bar.style.setProperty("--share", mass);
  return el("span", { class: "share" }, el("span", {}, percent(mass)), bar);
}
