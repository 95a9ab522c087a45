"""JSON parsing that bounds the nesting and never drops a repeated key."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from mixsieve.errors import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.wording import quoted

_STRING = re.compile(rb'"[^"]*+"')
_SPACE = re.compile(r"\s*")
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[{]}"'))


def parse_json(raw: bytes, limits: Limits) -> Any:
    values = parse_json_values(raw, limits)
    if len(values) > 1:
        raise InputError("invalid_json", "There is text after the JSON value. Send one object.")
    return values[0]


def parse_json_values(raw: bytes, limits: Limits) -> list[Any]:
    """One or more JSON values in a row, as in JSON Lines."""
    _check_nesting(raw, limits)
    decoder = json.JSONDecoder(object_pairs_hook=_unique_keys)
    values: list[Any] = []
    try:
        text, position = raw.decode("utf-8-sig").rstrip(), 0
        while position < len(text) or not values:
            space = _SPACE.match(text, position)
            value, position = decoder.raw_decode(text, space.end() if space else position)
            values.append(value)
        if "\\ud" in text or "\\uD" in text:
            # Half a surrogate pair parses, but can be neither stored nor sent back.
            json.dumps(values, ensure_ascii=False).encode()
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            "invalid_json",
            f"This is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Look for a missing bracket, a comma too many, a comment or single quotes.",
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            "invalid_json", "This JSON has broken Unicode or an absurd number. Send UTF-8 text."
        ) from None
    return values


def _check_nesting(raw: bytes, limits: Limits) -> None:
    """Measure the depth from the brackets outside strings, without building anything."""
    if raw.count(b"[") + raw.count(b"{") <= limits.max_json_depth:
        return
    structure = raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    brackets = _STRING.sub(b"", structure.replace(b'""', b"")).translate(_STEPS, b'"')
    depths = np.frombuffer(brackets, np.int8).cumsum(dtype=np.int32)
    limits.check("max_json_depth", int(depths.max(initial=0)))


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError("invalid_json", f"An object has the key {quoted(key)} twice. Keep one.")
    return merged
