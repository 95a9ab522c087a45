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
    Units: fit.units && number(fit.units, 6),
    "Null share": fit.effects && percent(fit.effects.null_share),
    "Calls at lfsr < 0.05": fit.effects && number(fit.effects.calls["0.05"], 9),
    "Mean of true values": fit.heterogeneity && number(fit.heterogeneity.mean, 4),
    "Their s.d.": fit.heterogeneity && number(fit.heterogeneity.sd, 3),
    "I²": fit.heterogeneity?.i_squared != null && percent(fit.heterogeneity.i_squared),
    Time: duration(seconds),
  });
}

export function mixtureTables(fit, catalog) {
  const family = catalog.families.find((each) => each.name === fit.model.family);
  const slopes = (fit.slopes ?? []).map(({ name }) => `Slope of ${name}`);
  const estimates = [...(fit.coefficients ?? []), ...(fit.nuisance ?? [])];
  const hasColumns = fit.atoms[0].length > 1 + slopes.length;
  const places = hasColumns ? fit.names : [sentence(family?.atomName ?? "atom"), ...slopes];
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
    estimates.length > 0 && coefficientCard(estimates),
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

function coefficientCard(estimates) {
  const end = (value) => (value === null ? "open" : number(value, 4));
  const row = ({ name, estimate, lower, upper, p_value }) => [
    el("bdi", {}, name),
    ...[estimate, lower, upper].map(end),
    p_value === null ? "" : number(p_value, 2),
  ];
  return card(
    "Coefficients",
    note("On the scale of the link, with 95% profile-likelihood intervals."),
    table("Coefficients", ["Name", "Estimate", "Lower", "Upper", "p"], estimates, row, {
      numeric: (column) => column > 0,
    }),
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
