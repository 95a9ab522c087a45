// Which part of a job is on show: a group, and a level of its tree. Both are in the address.

import { labelled, menu } from "../ask/fields.js";
import { button, el } from "../shared/dom.js";
import { counted, number } from "../shared/format.js";

export function addressOf(job, view) {
  const query = new URLSearchParams(Object.entries(view).filter(([, own]) => own !== undefined));
  return `#/jobs/${job.id}${query.size > 0 ? `?${query}` : ""}`;
}

export function groupMenu(job, current) {
  const groups = [undefined, ...job.result.groups.map(({ group }) => group)];
  const entries = groups.map((group, index) => [index, group ?? "All groups, compared"]);
  const change = ({ target }) => (location.hash = addressOf(job, { group: groups[target.value] }));
  const choices = menu(entries, groups.indexOf(current), { change });
  return el("div", { class: "inline" }, labelled("Show", choices));
}

/** Calls `moveTo` with the level, and with whether the slider has come to rest. */
export function levelSlider({ levels, selected }, level, moveTo) {
  const range = { type: "range", id: "level", min: 0, max: levels.length - 1, value: level };
  const input = el("input", { ...range, input: () => move(false), change: () => move(true) });
  const reading = el("output", { for: "level" });
  const back = button("Back to the chosen level", () => {
    input.value = selected;
    input.focus();
    move(true);
  });

  function read() {
    const at = input.valueAsNumber;
    const { delta, clusters } = levels[at];
    const remark = at === selected ? ", chosen by cross-validation" : "";
    reading.value = `Level ${at}: ${counted(clusters.length, "cluster")} at δ = ${number(delta, 3)}${remark}`;
    input.setAttribute("aria-valuetext", reading.value);
    back.disabled = at === selected;
  }

  function move(isSettled) {
    read();
    moveTo(input.valueAsNumber, isSettled);
  }

  read();
  const label = el("label", { for: "level" }, "From coarse to fine");
  return el("div", { class: "card slider" }, label, reading, input, back);
}
