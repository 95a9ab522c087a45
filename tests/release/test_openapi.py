"""A later OpenAPI document may only add to the released one."""

import copy
import math

import pytest

from tests.release import observe

RELEASED = {"paths": observe.pinned("routes"), "components": {"schemas": observe.pinned("schemas")}}

# Outside these bounds the released schema took a number, and the library then refused it.
_WORKED_WITHIN = {
    "tolerance": (1e-12, 1e150),
    "time_limit": (1e-150, 1e150),
    "deltas": (1e-150, 1e150),
}
_FLOORS = ("minimum", "exclusiveMinimum", "minItems", "minLength")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


class Comparison:
    """Each method yields what a program written against the released document would miss."""

    def __init__(self, document):
        self.document = document

    def losses(self):
        known = self.document["components"]["schemas"]
        yield from (f"{name} is gone" for name in RELEASED["components"]["schemas"].keys() - known)
        for path, methods in RELEASED["paths"].items():
            for method, old in methods.items():
                if new := self.document["paths"].get(path, {}).get(method):
                    yield from self.operation(old, new, f"{method} {path}")
                else:
                    yield f"{method} {path} is gone"

    def operation(self, old, new, place):
        for key in ("operationId", "security"):
            if old.get(key) != new.get(key):
                yield f"{place}: {key} changed"
        yield from self.schema(_as_object(old), _as_object(new), place, sent=True)
        yield from self.content(old.get("requestBody", {}), new.get("requestBody", {}), place, True)
        for status, reply in old["responses"].items():
            if status in new["responses"]:
                yield from self.content(reply, new["responses"][status], f"{place} {status}", False)
            else:
                yield f"{place} {status} is gone"

    def content(self, old, new, place, sent):
        for media, body in old.get("content", {}).items():
            if media in new.get("content", {}):
                later = new["content"][media].get("schema", {})
                yield from self.schema(body.get("schema", {}), later, place, sent)
            else:
                yield f"{place}: {media} is gone"

    def schema(self, old, new, place, sent):
        """Every released member of a union must live on in some member of the later one."""
        if sent and "default" in old and not _includes(new.get("default"), old["default"]):
            yield f"{place}: the default changed"
        for member in _members(old, RELEASED):
            later = _members(new, self.document)
            alike = [each for each in later if _has_the_type(each, member, sent)]
            outcomes = [list(self.member(member, each, place, sent)) for each in alike]
            yield from min(outcomes, key=len, default=[f"{place}: {member.get('type')} is gone"])

    def member(self, old, new, place, sent):
        if _values(new) and not (_values(old) and _values(old) <= _values(new)):
            yield f"{place}: values are gone"
        if sent and _is_narrower(old, new, place):
            yield f"{place} is narrower"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in after - before if sent else before - after:
            yield f"{place}.{name} is {'now' if sent else 'no longer'} required"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(field, new["properties"][name], f"{place}.{name}", sent)
            else:
                yield f"{place}.{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.schema(old[key], new[key], place, sent)


def _as_object(operation):
    """Its parameters, as the fields of one schema."""
    named = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", ())}
    return {
        "properties": {name: each["schema"] for name, each in named.items()},
        "required": [name for name, each in named.items() if each.get("required")],
    }


def _members(schema, document):
    if "$ref" in schema:
        return _members(document["components"]["schemas"][schema["$ref"].split("/")[-1]], document)
    if union := schema.get("anyOf") or schema.get("oneOf"):
        return [member for each in union for member in _members(each, document)]
    if isinstance(schema.get("type"), list):
        return [schema | {"type": name} for name in schema["type"]]
    return [schema]


def _has_the_type(new, old, sent):
    types = old.get("type"), new.get("type")
    return types[0] == types[1] or (sent and types == ("integer", "number"))


def _values(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ()))


def _is_narrower(old, new, place):
    if (name := place.split(".")[-1]) in _WORKED_WITHIN and old["type"] == "number":
        old = dict(zip(("minimum", "maximum"), _WORKED_WITHIN[name], strict=True))

    def bounds(schema):
        floor = max(((schema[k], "exclusive" in k) for k in _FLOORS if k in schema), default=None)
        top = max(((-schema[k], "exclusive" in k) for k in _CEILINGS if k in schema), default=None)
        return floor or (-math.inf, False), top or (-math.inf, False)

    is_tighter = any(after > before for before, after in zip(bounds(old), bounds(new), strict=True))
    return is_tighter or new.get("pattern") not in (None, old.get("pattern"))


def _includes(new, old):
    if isinstance(old, dict) and isinstance(new, dict):
        return old.items() <= new.items()
    return old == new


def test_the_document_only_adds_to_the_released_one():
    assert sorted(set(Comparison(observe.openapi()).losses())) == []


@pytest.mark.parametrize(
    ("schema", "damage", "loss"),
    [
        ("FitResult", lambda s: s["properties"].pop("loglik"), "result.loglik is gone"),
        ("Job", lambda s: s["required"].remove("links"), "links is no longer required"),
        ("Band", lambda s: s["properties"]["lower"].update(type="string"), "lower: array is gone"),
        ("JobRequest", lambda s: s.update(required=["model"]), "model is now required"),
        ("JobRequest", lambda s: s["properties"]["seed"].update(minimum=1), "seed is narrower"),
        ("JobRequest", lambda s: s["properties"]["seed"].update(default=1), "default changed"),
        ("JobRequest", lambda s: s["properties"]["refine"]["enum"].pop(), "values are gone"),
    ],
)
def test_the_comparison_sees_a_break(schema, damage, loss):
    document = copy.deepcopy(RELEASED)
    damage(document["components"]["schemas"][schema])
    assert any(each.endswith(loss) for each in Comparison(document).losses())
