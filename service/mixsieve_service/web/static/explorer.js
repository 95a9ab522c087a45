// The report on one fit, or on a path with a slider over its levels.

import { certificateBox } from "./certificate.js";
import { button, card, el, fill } from "./dom.js";
import { labelled } from "./fields.js";
import { counted, number } from "./format.js";
import { Figure } from "./gallery.js";
import { warningBox } from "./messages.js";
import { headline, mixtureTables } from "./mixture.js";

const TAKE_A_COLUMN = ["tree", "fit", "mixing", "gradient", "shrinkage"];

export function explorer({ result, links }, catalog, signal) {
  const fits = result.levels ?? [result];
  const view = { level: result.selected, column: undefined };
  const figures = new Map(
    Object.entries(links.plots ?? {}).map(([name, link]) => [name, new Figure(name, link, signal)]),
  );
  const summary = el("div", { class: "stack" });
  const warnings = el("div");
  const tables = el("div");

  function draw(names) {
    for (const name of names) {
      const column = TAKE_A_COLUMN.includes(name) ? view.column : undefined;
      figures.get(name)?.show({ level: view.level, column });
    }
  }

  function describe() {
    const fit = fits[view.level ?? 0];
    fill(summary, headline(fit, result.seconds), certificateBox(fit, catalog));
    fill(warnings, warningBox([...result.warnings, ...fit.warnings]));
    fill(tables, mixtureTables(fit, catalog));
  }

  function moveTo(level, settled) {
    view.level = level;
    describe();
    draw(settled ? figures.keys() : ["tree"]);
  }

  const hasAxes = fits[0].atoms[0].length > 1 && figures.size > 0;
  const axis =
    hasAxes &&
    columnMenu(fits[0].names, (column) => {
      view.column = column;
      draw(TAKE_A_COLUMN);
    });
  const tree = figures.get("tree");
  const others = [...figures.values()].filter((figure) => figure !== tree);
  describe();
  draw(figures.keys());
  return [
    summary,
    result.levels && card("The sieve", slider(result, moveTo), axis, tree?.node),
    warnings,
    tables,
    others.length > 0 &&
      card(
        "Plots",
        !result.levels && axis,
        el(
          "div",
          { class: "gallery" },
          others.map(({ node }) => node),
        ),
      ),
  ];
}

function slider({ levels, selected }, moveTo) {
  const input = el("input", {
    type: "range",
    id: "level",
    min: 0,
    max: levels.length - 1,
    value: selected,
  });
  const reading = el("output", { for: "level" });
  const back = button("Back to the chosen δ", () => {
    input.value = selected;
    input.focus();
    move(true);
  });

  function read() {
    const { delta, n_components } = levels[input.valueAsNumber];
    const chosen = input.valueAsNumber === selected;
    const remark = chosen ? "chosen by cross-validation" : "the rows table keeps the chosen δ";
    reading.value = `δ = ${number(delta, 3)}: ${counted(n_components, "component")} (${remark})`;
    input.setAttribute("aria-valuetext", reading.value);
    back.disabled = chosen;
  }

  function move(settled) {
    read();
    moveTo(input.valueAsNumber, settled);
  }

  input.addEventListener("input", () => move(false));
  input.addEventListener("change", () => move(true));
  read();
  return el(
    "div",
    { class: "slider" },
    el("label", { for: "level" }, "Kernel width"),
    reading,
    input,
    back,
  );
}

function columnMenu(names, choose) {
  const menu = el(
    "select",
    { change: () => choose(names[menu.selectedIndex - 1]) },
    el("option", {}, "all columns together"),
    names.map((name) => el("option", {}, name)),
  );
  return el("div", { class: "inline" }, labelled("Plot along", menu));
}
