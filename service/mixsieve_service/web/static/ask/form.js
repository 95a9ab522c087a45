// The form of one task. Each change goes to the service, which answers with a plan to show.

import { post } from "../shared/api.js";
import { actions, card, el, fill, refill } from "../shared/dom.js";
import { attempt, patiently } from "../shared/messages.js";
import { columnControls } from "./columns.js";
import { Draft } from "./draft.js";
import { EarlierFit } from "./earlier.js";
import { Options } from "./options.js";
import { markFields, objectionBox, questionBox } from "./questions.js";
import { sourceCard } from "./source.js";

const TYPING_PAUSE_MILLISECONDS = 350;

export function formView(task, catalog, signal) {
  document.title = `${task.title} · mixsieve`;
  const draft = new Draft(task);
  const form = new RequestForm(draft, catalog, signal);
  const earlier = task.earlier_example && new EarlierFit(draft, signal, () => form.replan());

  async function useData(dataset, example) {
    if (example) draft.reset(task === catalog.custom ? example.request : {});
    if (example && earlier) await earlier.fitExample(catalog.example(task.earlier_example));
    await form.use(dataset);
  }

  return el(
    "div",
    { class: "stack steps" },
    el(
      "header",
      { class: "intro" },
      el("a", { href: "#/", class: "back" }, "All questions"),
      el("h1", {}, task.title),
      el("p", {}, task.answers),
    ),
    earlier?.node,
    sourceCard(draft, catalog, signal, useData),
    form.node,
  );
}

class RequestForm {
  #dataset = null;
  #plan = null;
  #drawn = "";
  #planning = new AbortController();
  #pause = 0;
  #columns = el("div", { class: "stack" });
  #verdict = el("div", { class: "stack", "aria-live": "polite" });
  #errors = el("div");

  constructor(draft, catalog, signal) {
    Object.assign(this, { draft, signal });
    this.options = new Options(catalog, draft, (path, value) => {
      draft.set(path, value);
      clearTimeout(this.#pause);
      this.#pause = setTimeout(() => this.replan(), TYPING_PAUSE_MILLISECONDS);
    });
    const start = el("button", { class: "primary large" }, draft.task.action);
    this.node = el(
      "form",
      { class: "stack", hidden: true, submit: patiently(this.#errors, () => this.#start()) },
      card("Columns", this.#columns),
      card("Run", this.options.nodes, this.#verdict, this.#errors, actions(start)),
    );
    // The browser cannot point at a field that is folded away.
    const unfold = ({ target }) => target.closest("details")?.setAttribute("open", "");
    this.node.addEventListener("invalid", unfold, { capture: true });
  }

  async use(dataset) {
    this.#dataset = dataset;
    this.#planning.abort();
    if (dataset) await this.replan();
    this.node.hidden = !this.#dataset;
  }

  replan() {
    fill(this.#errors);
    return attempt(this.#errors, () => this.#fetchPlan());
  }

  async #fetchPlan() {
    clearTimeout(this.#pause);
    if (!this.#dataset) return;
    this.#planning.abort();
    this.#planning = new AbortController();
    const signal = AbortSignal.any([this.signal, this.#planning.signal]);
    const { task, variant, given } = this.draft;
    const asked = { task: task.name, variant, dataset: this.#dataset.id, request: given };
    this.node.ariaBusy = "true";
    try {
      this.#plan = await post("v1/plans", asked, { signal });
    } finally {
      if (!signal.aborted) this.node.ariaBusy = null;
    }
    this.#draw();
  }

  #draw() {
    const plan = this.#plan;
    const edit = this.#edits();
    const drawn = JSON.stringify([
      this.#dataset.id,
      plan.variant,
      plan.request.columns,
      plan.questions,
    ]);
    if (drawn !== this.#drawn) {
      refill(this.#columns, columnControls(this.draft.task, plan, this.#dataset, edit));
    }
    this.#drawn = drawn;
    this.options.show(plan);
    const general = plan.questions.filter(({ field }) => !field.startsWith("columns."));
    fill(
      this.#verdict,
      general.map((question) => questionBox(question, edit.choose)),
      plan.objection && objectionBox(plan.objection, edit.choose),
      !plan.objection && sentenceBox(plan),
    );
    markFields(this.node, plan.objection ?? undefined);
  }

  #edits() {
    const { draft } = this;
    const edited =
      (change) =>
      (...entries) => {
        change(...entries);
        this.#drawn = "";
        this.replan();
      };
    return {
      role: edited((role, names) => {
        draft.set(`columns.${role}`, names);
        // Errors belong to their values, so they are paired anew.
        if (role === "value" && draft.given.columns.se?.length) draft.set("columns.se", undefined);
      }),
      variant: edited((name) => draft.switchTo(name, this.#plan.variant)),
      choose: edited((choice) => draft.choose(choice, this.#plan.variant)),
    };
  }

  async #start() {
    await this.#fetchPlan();
    const obstacle = this.node.querySelector(".question, .message.bad");
    if (obstacle) {
      obstacle.focus({ preventScroll: true });
      obstacle.scrollIntoView({ block: "center" });
      return;
    }
    try {
      const job = await post("v1/jobs", { ...this.#plan.request, dataset: this.#dataset.id });
      location.hash = `#/jobs/${job.id}`;
    } catch (problem) {
      // A warm start and a webhook are checked only now.
      const fields = problem.errors?.map(({ pointer = "" }) =>
        pointer.slice(1).replaceAll("/", "."),
      );
      markFields(this.node, { text: problem.detail, fields });
      throw problem;
    }
  }
}

function sentenceBox({ sentence, questions }) {
  const isOpen = questions.length > 0;
  return el(
    "section",
    { class: "sentence", "aria-label": "What will be fitted" },
    el("h3", {}, "What will be fitted"),
    el("p", {}, isOpen ? "That depends on your answer to what is asked above." : sentence),
  );
}
