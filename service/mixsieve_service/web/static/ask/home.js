// The first view: the questions that the service answers.

import { el } from "../shared/dom.js";

export function homeView({ tasks, custom }) {
  return el(
    "div",
    { class: "stack" },
    el(
      "header",
      { class: "intro" },
      el("h1", {}, "What do you want to find out?"),
      el("p", {}, "Choose a question, and bring a table or try an example."),
    ),
    el("ul", { class: "tasks" }, [...tasks, custom].map(taskLink)),
  );
}

function taskLink({ name, title, answers, needs }) {
  return el(
    "li",
    {},
    el(
      "a",
      { href: `#/ask/${name}`, class: `task task-${name}` },
      el("img", { src: `static/sketches/${name}.svg`, alt: "", width: 96, height: 64 }),
      el("h2", {}, title),
      el("p", {}, answers),
      el("small", {}, needs),
    ),
  );
}
