"""The answers to some parts as bytes: a line of JSON, and then the arrays that it describes."""

import math
from collections.abc import Mapping

import numpy as np
import orjson

from mixsieve_service.execution.tasks import Answer


def pack(answers: Mapping[int, Answer]) -> bytes:
    entries, arrays = [], []
    for part, answer in answers.items():
        columns = answer.columns or {}
        layout = {name: (own.dtype.str, own.shape) for name, own in columns.items()}
        entries.append((part, answer.result, layout))
        arrays += [own.tobytes() for own in columns.values()]
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    return b"".join([orjson.dumps(entries, option=options), *arrays])


def unpack(packed: bytes) -> dict[int, Answer]:
    offset = packed.index(b"\n") + 1
    answers = {}
    for part, result, layout in orjson.loads(packed[:offset]):
        columns = {}
        for name, (dtype, shape) in layout.items():
            flat = np.frombuffer(packed, dtype, math.prod(shape), offset)
            columns[name] = flat.reshape(shape).copy()  # Aligned, and free to be written.
            offset += flat.nbytes
        answers[part] = Answer(result, columns or None)
    return answers
