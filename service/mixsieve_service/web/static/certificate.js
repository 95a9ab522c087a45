// What a fit's certificate does and does not promise, in plain words.

import { el } from "./dom.js";
import { number } from "./format.js";

const NEGLIGIBLE = 0.01;

export function certificateBox(fit, catalog) {
  const { tone, title, text } = verdict(fit, catalog);
  return el("div", { class: `message ${tone}` }, el("strong", {}, title), el("p", {}, text));
}

export function verdict({ certificate, converged, model }, { claims }) {
  const claim = claims[certificate?.scope ?? "local"];
  const gap = roundedUp(certificate?.gap ?? 0);
  const objective = model.null_weight > 1 ? "penalised log-likelihood" : "log-likelihood";
  const text = claim.text.replace("{gap}", `${gap} in ${objective}`);
  if (!converged) return { tone: "caution", title: "Stopped early", text };
  if (!claim.is_proof) return { tone: "neutral", title: claim.title, text };
  const margin = certificate.gap > NEGLIGIBLE ? ` to within ${gap}` : "";
  return { tone: "good", title: claim.title + margin, text };
}

/** A bound stays true only if it is rounded upwards. */
function roundedUp(bound) {
  if (bound <= 0) return "0";
  const unit = 10 ** (Math.floor(Math.log10(bound)) - 1);
  return number(Math.ceil(bound / unit) * unit, 2);
}
