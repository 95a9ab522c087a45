// How a job is named, and how it stands.

import { el } from "../shared/dom.js";

const KIND_NAMES = { fit: "Fit", path: "Tree", cluster: "Groups", predict: "Scores" };
const STANDINGS = {
  sound: ["good", "finished"],
  caution: ["caution", "finished, with warnings"],
  failed: ["bad", "nothing could be fitted"],
};

export function jobName({ kind, name }) {
  return name ? `${KIND_NAMES[kind]} · ${name}` : KIND_NAMES[kind];
}

/** A job that `succeeded` has only run to its end. How well is for its finding's `standing`. */
export function statusBadge({ status }, standing) {
  const plain = status === "succeeded" ? ["neutral", "finished"] : [status, status];
  const [tone, words] = STANDINGS[standing] ?? plain;
  return el("span", { class: `badge ${tone}` }, words);
}
