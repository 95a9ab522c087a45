// A job that is still queued or running.

import { call, json } from "../shared/api.js";
import { actions, button, card, el, fill } from "../shared/dom.js";
import { duration, fixed, number, sentence } from "../shared/format.js";
import { patiently } from "../shared/messages.js";

const WAIT_SECONDS = 0.5;
const RETRY_MILLISECONDS = 2000;
const STAGES = {
  building: "Comparing models",
  choosing: "Choosing among the models",
  compiling: "Compiling the solver, as is needed once after an install",
  intervals: "Finding the intervals",
  levels: "Growing the tree",
  null: "Testing against one component",
  parts: "Working through the parts",
  rows: "Scoring the rows",
  selecting: "Choosing the kernel",
};

/** Shows the progress in `outlet`, and resolves to the job once it has ended. */
export async function follow(job, outlet, signal, changed) {
  const bar = el("progress", { "aria-label": "Progress" });
  const line = el("p", { role: "status" });
  const clock = el("p", { class: "note", role: "timer" });
  const errors = el("div");
  const { self, cancel } = job.links;
  const stop = button(
    "Cancel the job",
    patiently(errors, () => call(cancel, { method: "POST" })),
  );
  fill(outlet, card("Progress", bar, el("div", {}, line, clock), errors, actions(stop)));
  while (!job.finished_at) {
    changed(job);
    fill(line, stageText(job));
    fill(clock, timeText(job));
    const share = shareDone(job);
    if (share) bar.value = share;
    else bar.removeAttribute("value");
    try {
      job = await json(self, { query: { wait: WAIT_SECONDS }, signal });
    } catch (error) {
      if (!error.passing) throw error;
      fill(line, "The service is not answering. The job is kept; trying again…");
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
  return job;
}

/** A clustering adds parts as it goes, so no share of it is known. */
function shareDone({ kind, progress }) {
  const { parts_done, parts_total, done, total } = progress ?? {};
  if (kind === "cluster" && parts_total > 1) return null;
  return parts_total > 1 ? parts_done / parts_total : total && done / total;
}

function stageText({ status, progress }) {
  if (status === "queued") return "Waiting for a worker…";
  if (!progress) return "Starting…";
  const { stage, done, total, loglik, parts_done, parts_total } = progress;
  const count = total ? `${number(done)} of ${number(total)}` : `step ${number(done)}`;
  return [
    `${STAGES[stage] ?? sentence(stage)}${done > 0 ? `: ${count}` : "…"}`,
    parts_total > 1 && `${number(parts_done)} of ${number(parts_total)} parts done`,
    typeof loglik === "number" && `log-likelihood ${fixed(loglik, 2)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function timeText({ created_at, started_at, progress }) {
  const seconds = progress?.seconds ?? (Date.now() - new Date(started_at ?? created_at)) / 1000;
  const spent = `${duration(seconds)} so far`;
  const left = progress?.seconds_left;
  return left ? `${spent} · about ${duration(left)} left` : spent;
}
