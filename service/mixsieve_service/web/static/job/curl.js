// The curl commands that run a job again, built from the job's own request.

import { actions, button, el, fold, note } from "../shared/dom.js";
import { apiKey } from "../shared/key.js";

export function curlSection(job) {
  if (!job.request) return null;
  const script = commands(job).join("\n");
  const code = el("code", {}, script);
  // The clipboard is closed to pages on plain HTTP; there the text is left selected.
  async function copy({ target }) {
    getSelection().selectAllChildren(code);
    const copied = await navigator.clipboard?.writeText(script).then(
      () => true,
      () => false,
    );
    target.textContent = copied ? "Copied" : "Selected";
  }
  const data = job.request.dataset
    ? "They use the uploaded data set, for as long as the service keeps it."
    : "Put your file's path after the @.";
  return fold(
    "The same with curl",
    note(`These commands start the job anew and fetch its outputs. They need jq. ${data}`),
    el("pre", { class: "snippet" }, code),
    actions(button("Copy", copy)),
  );
}

function commands({ request, name, links }) {
  const curl = `curl -sS${apiKey() ? ' -H "Authorization: Bearer $MIXSIEVE_API_KEY"' : ""}`;
  // The new job gets a webhook secret of its own, and this one stays off the screen.
  const body = JSON.stringify({
    ...request,
    webhook: request.webhook && { url: request.webhook.url },
  });
  // In -F, curl itself reads `;` and `,` as syntax unless the name is in double quotes.
  const file = `"${((!request.name && name) || "data.csv").replace(/["\\]/g, "\\$&")}"`;
  const parts = request.dataset
    ? `-H 'Content-Type: application/json' --data-binary ${quoted(body)}`
    : `-F ${quoted(`file=@${file}`)} --form-string ${quoted(`request=${body}`)}`;
  return [
    `JOBS=${quoted(new URL("v1/jobs", location.href).href)}`,
    `JOB=$(${curl} "$JOBS" \\\n  ${parts} | jq -r .id)`,
    `while ${curl} "$JOBS/$JOB?wait=60" -o job.json && jq -e .links.cancel job.json; do :; done`,
    links.rows && `${curl} "$JOBS/$JOB/rows" -o rows.csv`,
  ].filter(Boolean);
}

/** One word for a POSIX shell, whatever it holds. */
function quoted(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
