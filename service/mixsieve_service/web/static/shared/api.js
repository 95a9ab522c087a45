// Every call to the service. Images and downloads come this way too, since they need the key.

import { saveAs } from "./dom.js";
import { apiKey, askForKey, noteKeyAccepted } from "./key.js";

/** A refusal, with the fields of the service's problem document. */
export class Problem extends Error {
  constructor({ detail, code, status = 0, errors = [] }) {
    super(detail);
    Object.assign(this, { detail, code, status, errors });
  }

  /** Whether the same request may well succeed in a moment. */
  get passing() {
    return [0, 502, 503, 504].includes(this.status);
  }
}

export async function call(path, { query = {}, ...options } = {}) {
  const key = apiKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await send(withQuery(path, query), { ...options, headers });
  if (response.ok && path.includes("v1/jobs")) noteKeyAccepted();
  if (response.ok) return response;
  if (response.status === 401) {
    const reason = key ? "The service did not accept that key." : "This service needs an API key.";
    if (key !== apiKey() || (await askForKey(reason))) return call(path, { query, ...options });
  }
  const fallback = { detail: `The service answered ${response.status}.`, status: response.status };
  throw new Problem({ ...fallback, ...(await response.json().catch(() => ({}))) });
}

export async function json(path, options) {
  return (await call(path, options)).json();
}

export async function blob(path, options) {
  return (await call(path, options)).blob();
}

export function post(path, body, options) {
  const headers = { "Content-Type": "application/json" };
  return json(path, { method: "POST", headers, body: JSON.stringify(body), ...options });
}

/** As a form, so that the data set and its jobs keep the file's name. */
export function upload(file, read, signal) {
  const body = new FormData();
  body.append("file", file);
  return json("v1/datasets", { method: "POST", body, query: read, signal });
}

/** Saves a reply under the name that the service gives it, or else under `name`. */
export async function download(path, query, name) {
  const response = await call(path, { query });
  const given = response.headers.get("Content-Disposition")?.match(/filename="(.+?)"/)?.[1];
  saveAs(given ?? name, await response.blob());
}

function withQuery(path, query) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, each]),
  );
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

async function send(url, options) {
  try {
    return await fetch(url, options);
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Problem({ detail: "The service cannot be reached. Check that it is running." });
  }
}
