// The form that starts a job: data, model, roles and options.

import { submit } from "./api.js";
import { RoleTable } from "./columns.js";
import { card, el, fill } from "./dom.js";
import { fieldGroup, labelled } from "./fields.js";
import { sentence } from "./format.js";
import { patiently } from "./messages.js";
import { remember } from "./origins.js";
import { sourceCard } from "./source.js";

// These fields of a request are objects, and have controls of their own.
const NESTED = ["model", "support", "bootstrap", "fit"];
const SUPPORT_HINT = 'Where atoms may lie, such as {"type": "data"}';

export function setupView(catalog) {
  const rest = el("div");
  return el(
    "div",
    { class: "stack steps" },
    el(
      "header",
      { class: "intro" },
      el("h1", {}, "How many groups do your data hold?"),
      el(
        "p",
        {},
        "Fit a mixture without fixing the number of components, and see whether any other could fit better.",
      ),
    ),
    sourceCard(catalog, (source) => fill(rest, source && requestForm(catalog, source))),
    rest,
  );
}

function requestForm(catalog, { file, read, dataset, preset = {} }) {
  const roles = new RoleTable(catalog, dataset.columns, preset.columns);
  const roleOutlet = el("div", { class: "stack" });
  const hasGaps = dataset.columns.some((column) => column.missing > 0);
  const task = taskChooser(catalog, preset.kind ?? "fit", hasGaps);
  const model = modelChooser(catalog, preset.model ?? {}, (family) => {
    fill(roleOutlet, roles.draw(family));
    task.allowPath(family.hasSieve);
  });
  const errors = el("div");

  async function start() {
    const request = { columns: roles.values(), model: model.values(), ...task.values() };
    // Left to itself, the service would fit the very columns that are shown as not used.
    if (!request.columns.value && !request.columns.lower)
      throw new Error("Give at least one column the role “value”.");
    // With the model left out, normal and t components compete.
    if (request.kind === "cluster" && model.isUntouched()) delete request.model;
    const job = await submit({ ...request, dataset: dataset.id });
    remember(job.id, { file: file.name, request: { ...request, read } });
    location.hash = `#/jobs/${job.id}`;
  }

  return el(
    "form",
    { class: "stack", submit: patiently(errors, start) },
    card("Model", model.nodes),
    card("Columns", roleOutlet),
    card(
      "Run",
      task.nodes,
      errors,
      el("div", { class: "actions" }, el("button", { class: "primary" }, "Fit")),
    ),
  );
}

function modelChooser({ families }, preset, changed) {
  const first = families.find((each) =>
    preset.family ? each.name === preset.family : each.isDefault,
  );
  const option = (each) => el("option", { selected: each === first }, sentence(each.name));
  const menu = el("select", { change: () => choose({}) }, families.map(option));
  const field = labelled("Family", menu, first.description);
  const grid = el("div", { class: "fields" }, field);
  let family, parameters;

  function choose(initial) {
    family = families[menu.selectedIndex];
    for (const node of parameters?.nodes ?? []) node.remove();
    parameters = fieldGroup(family.parameters, { required: family.required, initial });
    field.querySelector("small").textContent = family.description;
    grid.append(...parameters.nodes);
    changed(family);
  }

  choose(preset);
  return {
    nodes: grid,
    values: () => ({ family: family.name, ...parameters.values() }),
    isUntouched: () => family.isDefault && Object.keys(parameters.values()).length === 0,
  };
}

function taskChooser({ request, ...catalog }, initial, hasGaps) {
  const kindsOf = (name) => request[name]["x-kinds"];
  const plain = Object.keys(request).filter((name) => kindsOf(name) && !NESTED.includes(name));
  const options = plain.map((name) => ({ name, ...fieldGroup({ [name]: request[name] }) }));
  const support = fieldGroup({ support: { type: "object", description: SUPPORT_HINT } });
  const replicates = { ...request.bootstrap, anyOf: [catalog.bootstrap.replicates] };
  const bootstrap = fieldGroup({ replicates: { ...replicates, label: "Bootstrap replicates" } });
  const posterior = fieldGroup(catalog.posterior);
  // With missing cells in the file, what to do about them is no advanced option.
  const prominent = options.find(({ name }) => hasGaps && name === "missing");
  const grid = el("div", { class: "fields" });
  const radios = {};
  const kind = () => Object.keys(radios).find((name) => radios[name].checked);
  const applies = ({ name }) => kindsOf(name).includes(kind());
  const flat = () => [...options, { name: "support", ...support }].filter(applies);
  const nested = () => (applies({ name: "bootstrap" }) ? { bootstrap, posterior } : { posterior });

  function layOut() {
    const groups = [...flat(), ...Object.values(nested())].filter((group) => group !== prominent);
    fill(grid, groups.map(({ nodes }) => nodes));
  }

  const choices = kindsOf("model").map((value) => {
    const [title, hint] = request.kind["x-titles"][value];
    radios[value] = el("input", {
      type: "radio",
      name: "kind",
      checked: value === initial,
      change: layOut,
    });
    return el(
      "label",
      { class: "choice" },
      radios[value],
      el("strong", {}, title),
      el("small", {}, hint),
    );
  });

  return {
    nodes: [
      el("div", { class: "choices", role: "radiogroup", "aria-label": "What to compute" }, choices),
      hasGaps && el("div", { class: "fields" }, prominent.nodes),
      el("details", {}, el("summary", {}, "More options"), grid),
    ],
    allowPath(allowed) {
      radios.path.disabled = !allowed;
      radios.fit.checked ||= !allowed && radios.path.checked;
      layOut();
    },
    values() {
      const chosen = flat().map((group) => group.values());
      const fields = Object.assign({ kind: kind() }, ...chosen);
      for (const [name, group] of Object.entries(nested())) {
        if (Object.keys(group.values()).length > 0) fields[name] = group.values();
      }
      return fields;
    },
  };
}
