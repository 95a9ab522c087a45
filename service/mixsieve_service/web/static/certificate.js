// What a fit's certificate does and does not promise, in plain words.

import { el } from "./dom.js";
import { number } from "./format.js";

const NEGLIGIBLE = 0.01;

export function certificateBox(fit) {
  const { tone, title, text } = verdict(fit);
  return el("div", { class: `message ${tone}` }, el("strong", {}, title), el("p", {}, text));
}

export function verdict({ certificate, converged, model }) {
  if (!certificate) {
    return {
      tone: converged ? "neutral" : "caution",
      title: converged ? "A local optimum" : "Stopped early",
      text: converged
        ? "The refinement settled here. Nothing is proved: another start might end higher."
        : "The refinement had not settled. This is the best fit so far, and nothing is proved.",
    };
  }
  const gap = roundedUp(certificate.gap);
  const proved =
    certificate.gap <= NEGLIGIBLE ? "Proved optimal" : `Proved optimal to within ${gap}`;
  const objective = model.null_weight > 1 ? "penalised log-likelihood" : "log-likelihood";
  const [title, text] = {
    global: [
      proved,
      `No mixture of this kernel, with any number of components anywhere, has a ${objective} ` +
        `more than ${gap} higher.`,
    ],
    support: [
      `${proved} on the given points`,
      `No mixture on these candidate points has a ${objective} more than ${gap} higher. ` +
        "Atoms elsewhere might do better.",
    ],
    search: [
      "Searched, not proved",
      `The search found no new atom whose gradient is above ${gap}. ` +
        "It did not cover every point, so a better fit may exist.",
    ],
  }[certificate.scope];
  if (!converged) {
    return {
      tone: "caution",
      title: "Stopped early",
      text: `This is the best fit so far. ${text}`,
    };
  }
  return { tone: certificate.scope === "search" ? "neutral" : "good", title, text };
}

/** A bound stays true only if it is rounded upwards. */
function roundedUp(bound) {
  if (bound <= 0) return "0";
  const unit = 10 ** (Math.floor(Math.log10(bound)) - 1);
  return number(Math.ceil(bound / unit) * unit, 2);
}
