// One plot. It is shown as an image, in which nothing can run.

import { blob, download } from "../shared/api.js";
import { actions, button, el, fill } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { attempt, patiently } from "../shared/messages.js";

export class Figure {
  #query = null;
  #busy = false;
  #images = new Map();

  /** Its images are released when `signal` aborts. */
  constructor(job, name, caption, signal) {
    Object.assign(this, { caption, signal, path: `${job.links.self}/plots/${name}` });
    this.image = el("img", { alt: `${sentence(name)} plot. ${caption}` });
    const enlarge = { class: "enlarge", "aria-label": `Enlarge the ${name} plot` };
    this.picture = button(this.image, () => this.#enlarge(), enlarge);
    this.frame = el("div", { class: "picture" });
    const errors = el("div");
    const saver = (format) => {
      const save = () => download(`${this.path}.${format}`, this.#query, `${name}.${format}`);
      const label = `Download the ${name} plot as ${format.toUpperCase()}`;
      return button(format.toUpperCase(), patiently(errors, save), {
        class: "quiet",
        "aria-label": label,
      });
    };
    const legend = el("figcaption", {}, el("span", {}, caption), ["svg", "png"].map(saver));
    this.node = el("figure", {}, this.frame, legend, errors);
    signal.addEventListener("abort", () => this.#images.forEach((url) => URL.revokeObjectURL(url)));
  }

  /** Only one drawing is asked for at a time, so a dragged slider skips the levels it passed. */
  async show(query) {
    this.#query = query;
    if (this.#busy) return;
    this.#busy = true;
    this.frame.ariaBusy = "true";
    await attempt(this.frame, async () => {
      this.image.src = await this.#fetch(query);
      if (this.frame.firstChild !== this.picture) fill(this.frame, this.picture);
    });
    this.#busy = false;
    if (this.#query !== query && !this.signal.aborted) this.show(this.#query);
    else this.frame.ariaBusy = null;
  }

  async #fetch(query) {
    const key = JSON.stringify(query);
    if (!this.#images.has(key)) {
      const image = await blob(`${this.path}.svg`, { query, signal: this.signal });
      this.#images.set(key, URL.createObjectURL(image));
    }
    return this.#images.get(key);
  }

  #enlarge() {
    const dialog = el(
      "dialog",
      { class: "enlarged", "aria-label": this.caption, close: () => dialog.remove() },
      actions(el("p", {}, this.caption), el("button", { autofocus: true }, "Close")),
      el("div", { class: "pan" }, this.image.cloneNode()),
    );
    dialog.addEventListener("click", () => dialog.close());
    this.node.append(dialog);
    dialog.showModal();
  }
}
