// A finding's tables, which the service has worded and rounded.

import { el, note, prose, table } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { addressOf } from "./navigation.js";

const COLOURS = 8;

export function findingTable(job, own, explanations) {
  const { name, title, headings, rows, text_columns, hidden } = own;
  const cells = ([first, ...rest]) => [firstCell(job, name, first), ...rest];
  return [
    el("h2", {}, title),
    own.note && note(prose(own.note)),
    table(title, headings, rows, cells, { numeric: (column) => column >= text_columns }),
    hidden > 0 && note(`And ${counted(hidden, "more line")}, in the result's JSON.`),
    explanations,
  ];
}

export function wordsOf({ title, note: remark, headings }) {
  return [title, remark, ...headings];
}

/** A cluster's number, in the colour that it has in the plots. */
export function clusterLabel(index) {
  return el("span", { class: `swatch colour-${Math.min(index, COLOURS)}` }, index);
}

function firstCell(job, tableName, text) {
  if (tableName === "clusters") return clusterLabel(text);
  const label = el("bdi", {}, text);
  return tableName === "groups" ? el("a", { href: addressOf(job, { group: text }) }, label) : label;
}
