// Ways on from a job: back to its form, or to scoring new rows under it.

import { Draft } from "../ask/draft.js";
import { post } from "../shared/api.js";

/** The job's request, with the roles that it really used. Jobs of release 1.0.0 kept none. */
export function requestOf({ kind, request, result }) {
  const { dataset: _, read: __, ...asked } = request ?? { kind, model: result?.model };
  const hasRoles = Object.keys(result?.columns ?? {}).length > 0;
  return hasRoles ? { ...asked, columns: result.columns } : asked;
}

/** Resolves to the request's `task`, `variant` and `sentence`. */
export function recognise(request, signal) {
  return post("v1/plans", { request }, { signal });
}

export async function changeAndRunAgain(job, catalog, request = requestOf(job)) {
  const { task, variant } = await recognise(request);
  const { kind, ...given } = request;
  if (task === "custom") given.kind = kind;
  if (request.columns) {
    const unused = Object.fromEntries(variant.slots.map(({ role }) => [role, []]));
    given.columns = { ...unused, ...request.columns };
  }
  const dataset = job.request?.dataset;
  const source = dataset ? { dataset, name: job.name ?? "the data" } : null;
  open(catalog.task(task), { source, variant: variant.name, given });
}

/** One fit with the very kernel that `fit` has: its covariance as well as its δ. */
export function refitWithKernel(job, catalog, fit) {
  const { columns, transform, missing, censored } = requestOf(job);
  const request = { kind: "fit", columns, model: fit.model, transform, missing, censored };
  return changeAndRunAgain(job, catalog, request);
}

export function scoreUnder(job, catalog) {
  open(catalog.task("score"), { source: null, given: { fit: job.id } });
}

function open(task, entries) {
  new Draft(task, entries);
  location.hash = `#/ask/${task.name}`;
}
