// Reads and changes a request by dotted paths, such as `model.sd`.

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export function valueAt(request, path) {
  return path.split(".").reduce((part, name) => part?.[name], request);
}

/** A copy with `value` at `path`. Undefined removes the field, and any object left empty. */
export function withValue(request, path, value) {
  const [name, ...rest] = path.split(".");
  const { [name]: old, ...others } = isObject(request) ? request : {};
  const own = rest.length > 0 ? withValue(old, rest.join("."), value) : value;
  const isEmpty = own === undefined || (rest.length > 0 && Object.keys(own).length === 0);
  return isEmpty ? others : { ...others, [name]: own };
}

/** A copy with `change` laid over it, object by object. */
export function merged(request, change) {
  const laid = Object.entries(change).map(([name, value]) => [
    name,
    isObject(value) && isObject(request[name]) ? merged(request[name], value) : value,
  ]);
  return { ...request, ...Object.fromEntries(laid) };
}

/** A role's columns, which a request gives as nothing, one name or a list. */
export function namesOf(given) {
  return [given ?? []].flat();
}
