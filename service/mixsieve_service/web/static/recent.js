// The list of recent jobs.

import { jobName, statusBadge } from "./job/heading.js";
import { json } from "./shared/api.js";
import { button, el, fill, note } from "./shared/dom.js";
import { moment } from "./shared/format.js";
import { attempt } from "./shared/messages.js";

const STEP = 10;
const MOST = 500;
const REFRESH_MILLISECONDS = 3000;
const outlet = document.getElementById("recent");
let limit = STEP;
let round = new AbortController();
let shown = "";

/** Shows the list afresh, and goes on doing so while any job in it is unfinished. */
export function refreshRecent() {
  round.abort();
  const { signal } = (round = new AbortController());
  return attempt(outlet, async () => {
    const { jobs, next_cursor } = await json("v1/jobs", { query: { limit }, signal });
    // Redrawing an unchanged list would take the keyboard's focus away.
    const state = JSON.stringify([location.hash, jobs.map((job) => [job.id, job.status])]);
    if (state !== shown || !outlet.querySelector("ul")) draw(jobs, next_cursor && limit < MOST);
    shown = state;
    if (jobs.some((job) => !job.finished_at)) {
      setTimeout(() => signal.aborted || refreshRecent(), REFRESH_MILLISECONDS);
    }
  });
}

function draw(jobs, hasOlder) {
  const older = () => {
    limit = Math.min(limit + 4 * STEP, MOST);
    refreshRecent();
  };
  fill(
    outlet,
    jobs.length > 0 ? el("ul", { class: "jobs" }, jobs.map(entry)) : note("None yet."),
    hasOlder ? button("Older jobs", older, { class: "quiet" }) : null,
  );
}

function entry(job) {
  const href = `#/jobs/${job.id}`;
  return el(
    "li",
    {},
    el(
      "a",
      { href, "aria-current": location.hash.startsWith(href) && "page" },
      el("bdi", { class: "title" }, jobName(job)),
      el("small", {}, moment(job.created_at)),
      statusBadge(job),
    ),
  );
}
