// The curl commands that do what the page did.

import { apiKey } from "./key.js";
import { originOf } from "./origins.js";

/** `exact` is false for a job from elsewhere, whose request is pieced together from its result. */
export function curlCommands(job) {
  const origin = originOf(job.id);
  const { file, request } = origin ?? { file: "data.csv", request: requestBehind(job) };
  const curl = apiKey() ? 'curl -H "Authorization: Bearer $MIXSIEVE_API_KEY"' : "curl";
  const jobs = new URL("v1/jobs", location.href).href;
  // In -F, curl itself reads `;` and `,` as syntax unless the name is in double quotes.
  const name = /^[\w.-]+$/.test(file) ? file : `"${file.replace(/["\\]/g, "\\$&")}"`;
  const commands = [
    `${curl} ${quoted(jobs)} -F ${quoted(`file=@${name}`)} \\\n` +
      `  --form-string ${quoted(`request=${JSON.stringify(request)}`)}`,
    `${curl} ${quoted(`${jobs}/${job.id}?wait=60`)}`,
    job.links.rows && `${curl} ${quoted(location.origin + job.links.rows)} -o rows.csv`,
  ];
  return { commands: commands.filter(Boolean), exact: Boolean(origin) };
}

function requestBehind({ kind, result }) {
  const { columns, levels, model, groups } = result;
  if (kind === "predict") return { kind, columns, fit: "ID_OF_THE_FIT" };
  if (levels) {
    const { delta, ...shared } = levels[0].model;
    return { kind, columns, model: shared, deltas: levels.map((level) => level.delta) };
  }
  const family = groups?.find((entry) => entry.result?.model)?.result.model.family;
  return { kind, columns, model: model ?? { family } };
}

/** One word for a POSIX shell, whatever it holds. */
function quoted(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
