// A request's options: first those that matter to the task, and folded away all the others.

import { el, fill, fold } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { valueAt } from "../shared/paths.js";
import { Field, labelled, menu } from "./fields.js";

const LABELS = {
  "bootstrap.replicates": "Bootstrap replicates",
  "webhook.url": "Webhook URL",
  "webhook.secret": "Webhook secret",
};
const HINTS = {
  "model.truncation": 'Only rows in this range could be seen, such as {"lower": 1}',
  support: 'Where atoms may lie, such as {"type": "data"}',
  "model.delta": "Multiplies the covariance. To repeat a fit, give its covariance too.",
};

export class Options {
  #fields = new Map();
  #layout = "";
  #near = el("div", { class: "fields" });
  #far = el("div", { class: "fields" });

  /** `changed` takes a dotted path and its value. */
  constructor(catalog, draft, changed) {
    Object.assign(this, { catalog, draft, changed });
    this.nodes = [this.#near, fold("More options", this.#far)];
  }

  show({ variant, request }) {
    const layout = JSON.stringify([variant.name, request.kind]);
    // Fields are made anew only when they change, so that none vanishes under the user's hands.
    if (layout !== this.#layout) this.#layOut(variant, request);
    this.#layout = layout;
    for (const [path, field] of this.#fields) {
      field.show(valueAt(this.draft.given, path), valueAt(variant.request, path));
    }
  }

  #layOut(variant, request) {
    const isFullForm = this.draft.task === this.catalog.custom;
    const schemas = this.#schemas(request);
    const near = isFullForm
      ? [...schemas.keys()].filter((path) => path.startsWith("model.")).map((field) => ({ field }))
      : variant.settings;
    const far = [...schemas.keys()].filter((path) => !near.some(({ field }) => field === path));
    const make = ({ field: path, label, meaning }) => {
      const name = path.split(".").pop();
      label ??= LABELS[path] ?? (name.length > 2 ? sentence(name) : name);
      const about = { label, hint: meaning ?? HINTS[path], schema: schemas.get(path) };
      const field = new Field(about, (value) => this.changed(path, value));
      field.node.dataset.field = path;
      this.#fields.set(path, field);
      return field.node;
    };
    this.#fields.clear();
    this.kind ??= isFullForm && this.#kindMenu();
    if (this.kind) this.kind.querySelector("select").value = request.kind ?? "fit";
    // The menu of kinds stays in place, since it has the keyboard when the kind changes.
    for (const node of [...this.#near.children]) if (node !== this.kind) node.remove();
    if (this.kind && !this.kind.isConnected) this.#near.append(this.kind);
    this.#near.append(...near.map(make));
    fill(
      this.#far,
      far.map((field) => make({ field })),
    );
  }

  /** By dotted path: the options that apply, and any others that are set and must be removable. */
  #schemas(request) {
    const { request: top, schemas } = this.catalog;
    const found = new Map();
    const nested = {
      model: this.catalog.model(request.model?.family).properties,
      bootstrap: {
        replicates: { ...top.bootstrap, anyOf: [schemas.Bootstrap.properties.replicates] },
      },
      posterior: schemas.PosteriorColumns.properties,
      webhook: schemas.Webhook.properties,
    };
    for (const [name, schema] of Object.entries(top)) {
      const applies = schema["x-kinds"]?.includes(request.kind ?? "fit") ?? true;
      const hasOwnControls = ["kind", "data", "dataset", "read", "columns", "fit"].includes(name);
      if (hasOwnControls || !(applies || name in request)) continue;
      if (!nested[name]) found.set(name, name === "support" ? { type: "object" } : schema);
      for (const [inner, own] of Object.entries(nested[name] ?? {}))
        found.set(`${name}.${inner}`, own);
    }
    found.delete("model.family");
    return found;
  }

  #kindMenu() {
    const { kind, model } = this.catalog.request;
    const entries = model["x-kinds"].map((name) => [name, kind["x-titles"][name][0]]);
    const change = ({ target }) => this.changed("kind", target.value);
    const node = labelled("What to compute", menu(entries, "fit", { change }));
    node.dataset.field = "kind";
    return node;
  }
}
