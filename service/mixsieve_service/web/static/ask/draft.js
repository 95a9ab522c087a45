// What has been entered in the form. It outlives a reload, and ends with the tab.

import { merged, namesOf, withValue } from "../shared/paths.js";

const STORED = "mixsieve.drafts";

export function forgetDrafts() {
  sessionStorage.removeItem(STORED);
}

function stored() {
  return JSON.parse(sessionStorage.getItem(STORED) ?? "{}");
}

/**
 * `given` is the part of a request that the user has settled; the service suggests the rest.
 * `source` is `{dataset, name, example, read}`. A task without one starts with the user's last file.
 */
export class Draft {
  constructor(task, entries) {
    this.task = task;
    const { [task.name]: own, lastFile } = stored();
    Object.assign(this, { source: lastFile, variant: undefined, given: {} }, entries ?? own);
    if (entries) this.#save();
  }

  set(path, value) {
    this.given = withValue(this.given, path, value);
    this.#save();
  }

  reset(given) {
    Object.assign(this, { given, variant: undefined });
    this.#save();
  }

  /** Takes one of the service's choices. `current` is the variant on show. */
  choose({ change, variant }, current) {
    if (variant) this.switchTo(variant, current);
    this.given = merged(this.given, change);
    this.#save();
  }

  /** Keeps what the new variant has a place for. */
  switchTo(name, current) {
    const { slots } = this.task.variants.find((variant) => variant.name === name);
    for (const field of ["model", ...Object.keys(current.request)]) this.set(field, undefined);
    this.#keepRoles((role, names) => {
      const slot = slots.find((each) => each.role === role);
      if (names.length === 0) return slot && !slot.required;
      return slot && (slot.several || names.length === 1);
    });
    this.variant = name;
    this.#save();
  }

  /** The same file, read anew, keeps the form. Another starts afresh. */
  use(source, columns) {
    if (this.source && this.source.name !== source.name) {
      this.reset(withValue({}, "fit", this.given.fit));
    }
    const present = new Set(columns.map(({ name }) => name));
    const isPresent = (name) => present.has(name) || present.has(name.replace(/^not /, ""));
    this.#keepRoles((_, names) => names.every(isPresent));
    this.source = source;
    this.#save(source.example ? {} : { lastFile: source });
  }

  #keepRoles(isKept) {
    for (const [role, names] of Object.entries(this.given.columns ?? {})) {
      if (!isKept(role, namesOf(names))) this.set(`columns.${role}`, undefined);
    }
  }

  #save(more) {
    const { source, variant, given } = this;
    const drafts = { ...stored(), ...more, [this.task.name]: { source, variant, given } };
    sessionStorage.setItem(STORED, JSON.stringify(drafts));
  }
}
