// The table of rows. The service sorts and pages it, so that a million rows are no burden.

import { call, download } from "../shared/api.js";
import { actions, button, card, el, refill, saveAs } from "../shared/dom.js";
import { number } from "../shared/format.js";
import { attempt, patiently } from "../shared/messages.js";
import { clusterLabel } from "./tables.js";

const PAGE = 10;
const FORMATS = {
  "Rows as CSV": { format: "csv" },
  "CSV with decimal commas": { format: "csv", decimal: "," },
  JSON: { format: "json" },
  Parquet: { format: "parquet" },
};

export class RowsCard {
  #outlet = el("div", { class: "stack" });
  #loading = new AbortController();
  #order = null;
  #offset = 0;
  #showsAll = false;

  constructor(job, signal) {
    Object.assign(this, { job, signal });
    const errors = el("div");
    const saver = ([label, format], index) => {
      const save = () => download(job.links.rows, { ...this.view, ...format }, "rows");
      return button(label, patiently(errors, save), { class: index > 0 && "quiet" });
    };
    const saveResult = () =>
      saveAs(`result-${job.id}.json`, new Blob([JSON.stringify(job.result)]));
    const result = button("Result as JSON", saveResult, { class: "quiet" });
    this.node = card(
      "Rows",
      this.#outlet,
      actions(Object.entries(FORMATS).map(saver), result),
      errors,
    );
  }

  /** `advice` is the finding's: the `columns` to show first, and how to `sort`. */
  show(advice, view) {
    Object.assign(this, { advice, view });
    this.#order ??= {
      sort: advice?.sort ?? undefined,
      descending: advice?.descending || undefined,
    };
    this.#load();
  }

  #load() {
    this.#loading.abort();
    this.#loading = new AbortController();
    const signal = AbortSignal.any([this.signal, this.#loading.signal]);
    const query = {
      ...this.view,
      ...this.#order,
      format: "json",
      offset: this.#offset,
      limit: PAGE,
    };
    attempt(this.#outlet, async () => {
      const response = await call(this.job.links.rows, { query, signal });
      this.#draw(await response.json(), Number(response.headers.get("X-Total-Count")));
    });
  }

  #draw(rows, total) {
    const all = Object.keys(rows[0] ?? {});
    const advised = this.advice?.columns.filter((name) => all.includes(name)) ?? all;
    const names = this.#showsAll ? all : advised;
    const align = (name) => rows.some((row) => typeof row[name] === "number") && "numeric";
    const line = (row) =>
      el(
        "tr",
        {},
        names.map((name) => el("td", { class: align(name) }, cell(name, row[name]))),
      );
    const head = el(
      "tr",
      {},
      names.map((name) => this.#heading(name, align(name))),
    );
    const toggle = () => {
      this.#showsAll = !this.#showsAll;
      this.#draw(rows, total);
    };
    const label = this.#showsAll ? "Fewer columns" : `All ${all.length} columns`;
    refill(
      this.#outlet,
      el(
        "div",
        { class: "scroller whole", role: "region", "aria-label": "Rows", tabindex: 0 },
        el("table", {}, el("thead", {}, head), el("tbody", {}, rows.map(line))),
      ),
      actions(
        this.#pager(rows.length, total),
        advised.length < all.length && button(label, toggle, { class: "quiet", "data-key": "all" }),
      ),
    );
  }

  #heading(name, align) {
    const { sort, descending } = this.#order;
    const click = () => {
      this.#order = { sort: name, descending: (sort === name && !descending) || undefined };
      this.#offset = 0;
      this.#load();
    };
    const direction = sort === name && (descending ? "descending" : "ascending");
    const control = button(name, click, { class: "sorter", "data-key": `sort ${name}` });
    return el("th", { scope: "col", class: align, "aria-sort": direction }, control);
  }

  #pager(shown, total) {
    const step = (label, offset) => {
      const click = () => {
        this.#offset = offset;
        this.#load();
      };
      const disabled = offset < 0 || offset >= total;
      return button(label, click, { class: "quiet", disabled, "data-key": label });
    };
    const [first, last] = [this.#offset + 1, this.#offset + shown];
    return [
      el("span", { class: "note" }, `${number(first)} to ${number(last)} of ${number(total)}`),
      total > PAGE && [step("Previous", this.#offset - PAGE), step("Next", this.#offset + PAGE)],
    ];
  }
}

function cell(name, value) {
  if (typeof value === "string") return el("bdi", {}, value);
  return name === "cluster" && value !== null ? clusterLabel(value) : number(value);
}
