// Explains each of a finding's terms once, where it first appears.

import { el, prose } from "../shared/dom.js";

export class Glossary {
  constructor(terms) {
    this.left = new Map(Object.entries(terms));
  }

  /** The terms that these texts use, unless they have been explained above. */
  explain(texts) {
    const meanings = this.#usedIn(texts).map((term) => this.left.get(term));
    return this.#take(this.#usedIn([...texts, ...meanings]));
  }

  rest() {
    return this.#take([...this.left.keys()]);
  }

  #usedIn(texts) {
    const words = texts.join(" ").toLowerCase();
    return [...this.left.keys()].filter((term) => words.includes(term.toLowerCase()));
  }

  #take(terms) {
    const entry = (term) =>
      el("div", {}, el("dt", {}, term), el("dd", {}, prose(this.left.get(term))));
    const list = terms.length > 0 && el("dl", { class: "glossary" }, terms.map(entry));
    for (const term of terms) this.left.delete(term);
    return list;
  }
}
