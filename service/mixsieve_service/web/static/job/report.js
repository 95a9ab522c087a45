// A finished job: the finding first, then the evidence, the rows, and last the optimiser.
// Every word about the result is the service's.

import { download, json } from "../shared/api.js";
import { actions, card, el, fill, fold, note, prose } from "../shared/dom.js";
import { attempt, warningBox } from "../shared/messages.js";
import { refitWithKernel } from "./again.js";
import { curlSection } from "./curl.js";
import { Gallery } from "./gallery.js";
import { Glossary } from "./glossary.js";
import { statusBadge } from "./heading.js";
import { addressOf, groupMenu, levelSlider } from "./navigation.js";
import { RowsCard } from "./rows.js";
import { findingTable, wordsOf } from "./tables.js";

export class Report {
  #loading = new AbortController();
  #evidence = el("div", { class: "stack" });
  #optimiser = el("div", { class: "stack" });
  #details = el("div", { class: "stack" });
  #methods = el("p");
  #errors = el("div");

  constructor(job, query, head, catalog, signal) {
    Object.assign(this, { job, head, catalog, signal });
    const group = query.get("group") ?? undefined;
    const { groups } = job.result;
    this.result = groups ? groups.find((each) => each.group === group)?.result : job.result;
    const level = this.result?.levels
      ? Number(query.get("level") ?? this.result.selected)
      : undefined;
    this.view = { level, group };
    const columns = this.fit?.atoms?.[0].length > 1 ? this.fit.names : [];
    this.plots = new Gallery(job, columns, signal);
    this.solverPlots = new Gallery(job, [], signal);
    this.rows = job.links.rows && new RowsCard(job, signal);

    const saveReport = () => download(`${job.links.self}/report`, this.view, "report.html");
    fill(head.first, head.act("Download the report", saveReport, "primary"));
    const details = fold("Details of the fit", this.#details, this.solverPlots.node);
    details.addEventListener("toggle", () => this.#drawDetails());
    this.detailsFold = details;
    this.slider = this.result?.levels && levelSlider(this.result, level, this.#moveTo.bind(this));
    this.nodes = [
      groups && groupMenu(job, group),
      this.slider,
      this.#errors,
      this.plots.node,
      this.#evidence,
      this.rows?.node,
      card(
        "How it was fitted",
        this.#optimiser,
        details,
        fold("Methods, to cite", this.#methods),
        curlSection(job),
      ),
    ];
  }

  get fit() {
    return this.result?.levels?.[this.view.level] ?? this.result;
  }

  async load() {
    await this.#fetch();
    this.#draw();
  }

  async #fetch() {
    this.#loading.abort();
    this.#loading = new AbortController();
    const signal = AbortSignal.any([this.signal, this.#loading.signal]);
    this.finding = await json(`${this.job.links.self}/finding`, { query: this.view, signal });
  }

  /** While the slider is dragged only the tree follows it. */
  #moveTo(level, isSettled) {
    this.view = { ...this.view, level };
    if (!isSettled) return this.plots.follow("tree", this.view);
    history.replaceState(null, "", addressOf(this.job, this.view));
    fill(this.#errors);
    attempt(this.#errors, async () => {
      await this.#fetch();
      // The finding above changes its length, and the slider must stay under the pointer.
      const before = this.slider.getBoundingClientRect().top;
      this.#draw();
      scrollBy({ top: this.slider.getBoundingClientRect().top - before, behavior: "instant" });
    });
  }

  #draw() {
    const { job, finding, head } = this;
    const { headline, standing, statements, warnings, certificate } = finding;
    const glossary = new Glossary(finding.terms);
    const paragraph = (text) => el("p", {}, prose(text));
    const tables = (isDetail) =>
      finding.tables
        .filter(({ detail }) => detail === isDetail)
        .map((own) => findingTable(job, own, glossary.explain(wordsOf(own))));
    head.show(headline, statusBadge(job, standing));
    fill(
      head.lead,
      el("div", { class: "statements" }, statements.map(paragraph)),
      glossary.explain([headline, ...statements]),
      warningBox(warnings),
    );
    const plots = finding.plots.filter(({ detail }) => !detail);
    this.plots.show(plots, this.view, glossary.explain(plots.map(({ caption }) => caption)));
    fill(
      this.#evidence,
      tables(false).map((parts) => el("section", { class: "card report-table" }, parts)),
    );
    this.rows?.show(finding.rows, this.view);
    fill(
      this.#optimiser,
      certificate && certificateBox(certificate),
      glossary.explain([certificate?.text]),
    );
    fill(this.#details, tables(true), glossary.rest(), this.#kernelButton());
    fill(this.#methods, prose(finding.methods));
    this.#drawDetails();
  }

  /** These plots are drawn only for those who look. */
  #drawDetails() {
    const plots = this.finding.plots.filter(({ detail }) => detail);
    if (this.detailsFold.open) this.solverPlots.show(plots, this.view);
  }

  #kernelButton() {
    const { job, catalog, fit } = this;
    if (job.kind === "cluster" || !fit?.model?.delta) return null;
    return actions(
      this.head.act("Fit again with this kernel", () => refitWithKernel(job, catalog, fit)),
      note("It fills in both δ and the covariance that δ multiplies."),
    );
  }
}

function certificateBox({ title, text }) {
  return el("div", { class: "message neutral" }, el("strong", {}, title), el("p", {}, text));
}
