// A job's plots. They are shown as images, in which nothing can run.

import { blob } from "./api.js";
import { button, el, fill, saveAs } from "./dom.js";
import { sentence } from "./format.js";
import { attempt, patiently } from "./messages.js";

const CAPTIONS = {
  tree: "Where the components lie as the kernel narrows.",
  fit: "The data, and what the fitted mixture expects.",
  survival: "The fitted survival curve, over the data's own.",
  coefficients: "Estimates, with their 95% intervals.",
  mixing: "The estimated mixing distribution.",
  shrinkage: "Own estimates and posterior means.",
  forest: "Each row's true value, with its 95% interval.",
  effects: "How large the real effects are, and which rows are called.",
  selection: "How well each kernel predicts held-out rows.",
  gradient: "Above zero, a new atom would help.",
  convergence: "The gap that was left after each step.",
  clusters: "The rows, coloured by cluster.",
  profiles: "Each cluster across all columns.",
  comparison: "How each model scores, by its number of components.",
};

export class Figure {
  #query = null;
  #busy = false;
  #images = new Map();

  /** `link` is the plot's SVG path. Its images are released when `signal` aborts. */
  constructor(name, link, signal) {
    Object.assign(this, { link, signal });
    this.image = el("img", { alt: `${sentence(name)} plot. ${CAPTIONS[name] ?? ""}` });
    this.frame = el("div", { class: "picture" });
    const errors = el("div");
    const download = (format) => {
      const save = async () => {
        const path = link.replace(/svg$/, format);
        saveAs(`${name}.${format}`, await blob(path, { query: this.#query }));
      };
      const label = `Download the ${name} plot as ${format.toUpperCase()}`;
      return button(format.toUpperCase(), patiently(errors, save), {
        class: "quiet",
        "aria-label": label,
      });
    };
    this.node = el(
      "figure",
      {},
      el(
        "figcaption",
        {},
        el("span", {}, el("strong", {}, sentence(name)), " ", CAPTIONS[name]),
        ["svg", "png"].map(download),
      ),
      this.frame,
      errors,
    );
    signal.addEventListener("abort", () => this.#images.forEach((url) => URL.revokeObjectURL(url)));
  }

  /** Only one drawing is asked for at a time, so a dragged slider skips the levels it passed. */
  async show(query) {
    this.#query = query;
    if (this.#busy) return;
    this.#busy = true;
    this.frame.setAttribute("aria-busy", "true");
    await attempt(this.frame, async () => {
      this.image.src = await this.#fetch(query);
      fill(this.frame, this.image);
    });
    this.#busy = false;
    if (this.#query !== query && !this.signal.aborted) this.show(this.#query);
    else this.frame.removeAttribute("aria-busy");
  }

  async #fetch(query) {
    const key = JSON.stringify(query);
    if (!this.#images.has(key)) {
      const image = await blob(this.link, { query, signal: this.signal });
      this.#images.set(key, URL.createObjectURL(image));
    }
    return this.#images.get(key);
  }
}
