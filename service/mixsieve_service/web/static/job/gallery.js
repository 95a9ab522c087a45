// A set of plots that follows the level, group and column on show.

import { labelled, menu } from "../ask/fields.js";
import { el, fill } from "../shared/dom.js";
import { Figure } from "./figure.js";

const TAKE_A_COLUMN = ["tree", "fit", "mixing", "gradient", "shrinkage"];

export class Gallery {
  #figures = new Map();
  #grid = el("div", { class: "gallery" });
  #axis = el("div", { class: "inline" });
  #notes = el("div");
  #column = undefined;
  node = el("section", { class: "card", "aria-label": "Plots", hidden: true });

  /** `columns` are the value columns, if there are several to plot along. */
  constructor(job, columns, signal) {
    Object.assign(this, { job, signal });
    const change = ({ target }) => {
      this.#column = target.value || undefined;
      for (const name of TAKE_A_COLUMN) this.follow(name, this.view);
    };
    const entries = [["", "all columns together"], ...columns.map((name) => [name, name])];
    if (columns.length > 1) fill(this.#axis, labelled("Plot along", menu(entries, "", { change })));
    fill(this.node, this.#axis, this.#grid, this.#notes);
  }

  show(plots, view, explanations) {
    this.view = view;
    const figureOf = ({ name, caption }) =>
      this.#figures.get(name) ?? new Figure(this.job, name, caption, this.signal);
    this.#figures = new Map(plots.map((plot) => [plot.name, figureOf(plot)]));
    fill(
      this.#grid,
      [...this.#figures.values()].map(({ node }) => node),
    );
    fill(this.#notes, explanations);
    this.node.hidden = plots.length === 0;
    this.#axis.hidden = !plots.some(({ name }) => TAKE_A_COLUMN.includes(name));
    for (const { name } of plots) this.follow(name, view);
  }

  follow(name, view) {
    const column = TAKE_A_COLUMN.includes(name) ? this.#column : undefined;
    this.#figures.get(name)?.show({ ...view, column });
  }
}
