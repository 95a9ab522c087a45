// Turns what was typed into a JSON value, and back. The service does the validating.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;

/** Text with two readings. Its message says how to write each. */
export class Ambiguous extends Error {}

/** `kinds` are the JSON Schemas that the field allows. Empty text is undefined. */
export function parse(typed, kinds) {
  const text = typed.trim();
  if (text === "") return undefined;
  if (kinds.every((kind) => kind.type === "string")) return text;
  const list = kinds.find((kind) => kind.type === "array" && kind.items.type !== "array");
  if (!list || text.startsWith("[")) return single(text, kinds[0]);
  const items = split(text, list.items).map((item) => parse(item, [list.items]));
  return items.length === 1 && kinds.length > 1 ? items[0] : items;
}

export function shown(value) {
  if (Array.isArray(value) && !value.some(Array.isArray)) return value.join("; ");
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

function single(text, { type }) {
  const plain = text.replace(/[−–]/g, "-");
  const grouped = THOUSANDS.test(plain);
  const whole = plain.replaceAll(",", "");
  const decimal = plain.replace(",", ".");
  if (grouped && type !== "integer" && NUMBER.test(decimal)) {
    throw new Ambiguous(`Write either ${whole} or ${Number(decimal)}.`);
  }
  const digits = grouped ? whole : decimal;
  if (NUMBER.test(digits) && Number.isFinite(Number(digits))) return Number(digits);
  try {
    return JSON.parse(plain) ?? text;
  } catch {
    return text;
  }
}

function split(text, item) {
  // A marker may hold spaces, as "not done" does, and a decimal comma, as "-999,0" does.
  const isFreeText = item.type === "string" && !item.enum;
  const words = text.split(isFreeText ? /;|(?<!\d),|,(?!\d)/ : /,?[;\s]+|,$/);
  const kept = words.map((word) => word.trim()).filter(Boolean);
  if (isFreeText) return kept;
  return kept.flatMap((word) => {
    if (item.type !== "number" || word.includes(".") || !word.includes(",")) return word.split(",");
    if (kept.length > 1 || /^[-−+]?0,[^,]+$/.test(word)) return [word];
    if (/^[^,]+,[^,]+$|,0\d/.test(word)) {
      throw new Ambiguous("Put a semicolon between numbers, or write decimals with a point.");
    }
    return word.split(",");
  });
}
