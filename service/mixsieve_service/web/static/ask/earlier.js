// The choice of the earlier fit under which new rows are scored.

import { jobName } from "../job/heading.js";
import { json, post, upload } from "../shared/api.js";
import { card, el, fill, note } from "../shared/dom.js";
import { moment } from "../shared/format.js";
import { attempt } from "../shared/messages.js";
import { labelled, menu } from "./fields.js";
import { exampleFile } from "./source.js";

const MOST_JOBS = 200;

export class EarlierFit {
  #outlet = el("div", { "data-field": "fit" });
  node = card("Earlier fit", this.#outlet);

  constructor(draft, signal, changed) {
    Object.assign(this, { draft, signal, changed });
    this.#list();
  }

  /** The example needs a fit to be scored under, so that is made first. */
  async fitExample(example) {
    const { signal } = this;
    fill(this.#outlet, el("p", { class: "note working" }, `Fitting ${example.title} first…`));
    await attempt(this.#outlet, async () => {
      const dataset = await upload(await exampleFile(example, signal), {}, signal);
      let job = await post("v1/jobs", { ...example.request, dataset: dataset.id }, { signal });
      while (!job.finished_at) job = await json(job.links.self, { query: { wait: 30 }, signal });
      this.#choose(job.id);
      await this.#list();
    });
  }

  #choose(id) {
    this.draft.set("columns", undefined);
    this.draft.set("fit", id || undefined);
    this.changed();
  }

  #list() {
    return attempt(this.#outlet, async () => {
      const query = { status: "succeeded", limit: MOST_JOBS };
      const { jobs } = await json("v1/jobs", { query, signal: this.signal });
      const entries = jobs
        .filter(({ kind }) => kind !== "predict")
        .map((job) => [job.id, `${jobName(job)}, ${moment(job.created_at)}`]);
      const { fit } = this.draft.given;
      if (fit && !entries.some(([id]) => id === fit)) entries.push([fit, "The fit chosen before"]);
      const change = ({ target }) => this.#choose(target.value);
      const choices = menu([["", "choose a job"], ...entries], fit, { change });
      fill(
        this.#outlet,
        entries.length > 0
          ? labelled("Score under", choices, "One of your finished jobs")
          : note(
              "You have no finished job yet. Answer another question first, or try the example.",
            ),
      );
    });
  }
}
