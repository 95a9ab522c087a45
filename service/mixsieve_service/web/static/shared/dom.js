// Builds elements. Strings only ever become text nodes or attribute values, never markup.

/** An element. Function-valued attributes are listeners: `{click: handler}`. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replaces a node's children. Lists are flattened; null, undefined and false are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return node;
}

export function card(title, ...children) {
  return el("section", { class: "card" }, el("h2", {}, title), children);
}

/** A section that starts folded. */
export function fold(title, ...children) {
  return el("details", {}, el("summary", {}, title), el("div", { class: "stack" }, children));
}

export function actions(...children) {
  return el("div", { class: "actions" }, children);
}

/** Like `fill`, but the keyboard stays with the control that has the same `data-key`. */
export function refill(node, ...children) {
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  const keyed = (selector) => [...node.querySelectorAll(`${selector}[data-key]`)];
  const scrolled = new Map(keyed("div").map((each) => [each.dataset.key, each.scrollTop]));
  fill(node, children);
  for (const each of keyed("div")) each.scrollTop = scrolled.get(each.dataset.key) ?? 0;
  keyed("")
    .find((each) => each.dataset.key === key)
    ?.focus({ preventScroll: true });
}

export function button(label, click, attributes = {}) {
  return el("button", { type: "button", click, ...attributes }, label);
}

export function note(...children) {
  return el("p", { class: "note" }, children);
}

/** The service's text, with its `field_names` set as code. */
export function prose(text) {
  return text.split(/`([a-z_.]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));
}

/** A scrollable table that adds rows on request, so that thousands do not stall the page. */
export function table(label, headings, items, cells, { numeric = () => false, step = 100 } = {}) {
  const align = (column) => ({ class: numeric(column) && "numeric" });
  const cell = (content, column) => el("td", align(column), content);
  const row = (item, index) => el("tr", {}, cells(item, index).map(cell));
  const body = el("tbody");
  const more = button("", extend, { class: "quiet" });

  function extend() {
    const shown = body.rows.length;
    body.append(...items.slice(shown, shown + step).map((item, index) => row(item, shown + index)));
    more.textContent = `Show more (${items.length - body.rows.length} left)`;
    more.hidden = body.rows.length === items.length;
  }

  extend();
  const head = headings.map((text, column) => el("th", { scope: "col", ...align(column) }, text));
  return el(
    "div",
    { class: "scroller", role: "region", "aria-label": label, tabindex: 0 },
    el("table", {}, el("thead", {}, el("tr", {}, head)), body),
    more,
  );
}

export function saveAs(name, blob) {
  const url = URL.createObjectURL(blob);
  el("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}
