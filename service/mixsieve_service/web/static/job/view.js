// One job: its progress while it runs, then its finding or its error.

import { refreshRecent } from "../recent.js";
import { call, json } from "../shared/api.js";
import { actions, button, el, fill, note } from "../shared/dom.js";
import { moment } from "../shared/format.js";
import { attempt, patiently, problemBox } from "../shared/messages.js";
import { changeAndRunAgain, recognise, requestOf, scoreUnder } from "./again.js";
import { curlSection } from "./curl.js";
import { jobName, statusBadge } from "./heading.js";
import { follow } from "./progress.js";
import { Report } from "./report.js";

const ENDINGS = { failed: "This job failed", cancelled: "This job was cancelled" };

/** `query` may name a `level` and a `group`. `signal` aborts when the user leaves the view. */
export function jobView(id, query, catalog, signal) {
  const view = el("div", { class: "stack" }, el("p", { class: "note working" }, "Loading…"));
  attempt(view, async () => {
    let job = await json(`v1/jobs/${id}`, { signal });
    document.title = `${jobName(job)} · mixsieve`;
    if (!job.finished_at) {
      const head = header(job, catalog, signal);
      const body = el("div");
      fill(view, head.node, body);
      job = await follow(job, body, signal, (now) => head.show("Working on it…", statusBadge(now)));
      refreshRecent();
    }
    const head = header(job, catalog, signal);
    if (job.result) {
      const report = new Report(job, query, head, catalog, signal);
      await report.load();
      fill(view, head.node, report.nodes);
    } else {
      head.show(ENDINGS[job.status], statusBadge(job));
      fill(view, head.node, job.error && problemBox(job.error), curlSection(job));
    }
  });
  return view;
}

/** The top of the view. `show` sets its title and badge; `lead` and `first` take more. */
function header(job, catalog, signal) {
  const title = el("h1");
  const standing = el("span");
  const lead = el("div", { class: "stack" });
  const first = el("span");
  const asked = el("p", { class: "note asked" });
  const errors = el("div");
  const act = (label, action, look) => button(label, patiently(errors, action), { class: look });

  async function remove() {
    if (!confirm("Delete this job and its outputs?")) return;
    await call(job.links.self, { method: "DELETE" });
    location.hash = "#/";
  }

  if (job.request || job.result?.model) {
    attempt(asked, async () => {
      const { sentence } = await recognise(requestOf(job), signal);
      fill(asked, el("strong", {}, "Asked: "), sentence);
    });
  }
  const node = el(
    "header",
    { class: "card finding" },
    note(
      el("bdi", { class: "name" }, jobName(job)),
      standing,
      job.expires_at && el("span", {}, `kept until ${moment(job.expires_at)}`),
    ),
    title,
    lead,
    asked,
    actions(
      first,
      act("Change and run again", () => changeAndRunAgain(job, catalog)),
      job.result && job.kind !== "predict" && act("Score new rows", () => scoreUnder(job, catalog)),
      act("Delete", remove, "quiet"),
    ),
    errors,
  );
  function show(text, badge) {
    fill(title, text);
    fill(standing, badge);
  }
  return { node, lead, first, act, show };
}
