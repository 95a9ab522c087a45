// One job: its progress while it runs, then its report or its error.

import { call, json } from "./api.js";
import { button, card, el, fill, note } from "./dom.js";
import { fixed, moment, number, sentence } from "./format.js";
import { attempt, patiently, problemBox } from "./messages.js";
import { forget } from "./origins.js";
import { jobTitle, refreshRecent, statusBadge } from "./recent.js";
import { report } from "./report.js";

const WAIT_SECONDS = 0.5;
const RETRY_MILLISECONDS = 2000;

/** `signal` aborts when the user leaves the view. */
export function jobView(id, catalog, signal) {
  const view = el(
    "div",
    { class: "stack" },
    el("p", { class: "note working" }, "Loading the job…"),
  );
  attempt(view, async () => {
    let job = await json(`v1/jobs/${id}`, { signal });
    document.title = `${jobTitle(job)} · mixsieve`;
    if (!job.finished_at) {
      job = await follow(job, view, signal);
      refreshRecent();
    }
    fill(view, heading(job), outcome(job, catalog, signal));
  });
  return view;
}

async function follow(job, view, signal) {
  const bar = el("progress", { "aria-label": "Progress" });
  const line = el("p", { role: "status" });
  const errors = el("div");
  const { self, cancel: cancelPath } = job.links;
  const cancel = button(
    "Cancel the job",
    patiently(errors, () => call(cancelPath, { method: "POST" })),
  );
  const panel = card("Progress", bar, line, errors, el("div", { class: "actions" }, cancel));
  fill(view, heading(job), panel);
  while (!job.finished_at) {
    view.querySelector(".badge").replaceWith(statusBadge(job));
    line.textContent = progressText(job);
    if (job.progress?.total) bar.value = job.progress.done / job.progress.total;
    else bar.removeAttribute("value");
    try {
      job = await json(self, { query: { wait: WAIT_SECONDS }, signal });
    } catch (error) {
      if (!error.passing) throw error;
      line.textContent = "The service is not answering. The job is kept; trying again…";
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
  return job;
}

function progressText({ status, progress }) {
  if (status === "queued") return "Waiting for a worker…";
  if (!progress) return "Starting…";
  const { stage, done, total, loglik, gap } = progress;
  return [
    `${sentence(stage)}: ${total ? `${number(done)} of ${number(total)}` : `step ${number(done)}`}`,
    typeof loglik === "number" && `log-likelihood ${fixed(loglik, 2)}`,
    typeof gap === "number" && `gap ${number(gap, 2)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function heading(job) {
  const errors = el("div");
  async function remove() {
    if (!confirm("Delete this job and its outputs?")) return;
    await call(job.links.self, { method: "DELETE" });
    forget(job.id);
    location.hash = "#/";
  }
  const kept = job.expires_at && ` · kept until ${moment(job.expires_at)}`;
  return [
    el(
      "header",
      { class: "job-heading" },
      el("h1", {}, jobTitle(job)),
      note(statusBadge(job), " ", el("a", { href: `#/jobs/${job.id}` }, job.id), kept),
      button("Delete", patiently(errors, remove), { class: "quiet" }),
    ),
    errors,
  ];
}

function outcome(job, catalog, signal) {
  if (job.result) return report(job, catalog, signal);
  return [
    job.error ? problemBox(job.error) : el("p", { class: "message" }, "This job was cancelled."),
    el("p", {}, el("a", { href: "#/" }, "Back to the form")),
  ];
}
