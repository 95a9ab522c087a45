// Numbers, times and names as people read them.

const LOCALE = "en-US";

export function number(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  const text =
    size !== 0 && (size < 1e-4 || size >= 1e15)
      ? value.toExponential(digits - 1).replace(/\.?0+e/, "e")
      : size >= 10 ** (digits - 1)
        ? fixed(value, 0)
        : value.toLocaleString(LOCALE, { maximumSignificantDigits: digits });
  return text.replaceAll("-", "−");
}

export function fixed(value, decimals) {
  if (value === null) return "–";
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString(LOCALE, options).replace("-", "−");
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** `time_limit` as "Time limit". */
export function sentence(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}
