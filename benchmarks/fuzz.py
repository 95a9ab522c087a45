"""Feeds damaged and strange files to the table reader. Each must be read or refused, and soon.

A file that fails is saved, and `mixsieve describe` shows the fault again.
"""

import argparse
import gzip
import io
import json
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.report import print_table
from mixsieve.errors import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas import ReadOptions
from mixsieve_service.tables import Table, read_table
from mixsieve_service.tables.cells import why_not_a_number

SAMPLES = Path(__file__).parents[1] / "tests" / "data" / "files"
# Each column has a fixed cost of a few milliseconds, so a wide table is allowed more.
SLOW_SECONDS, SECONDS_PER_COLUMN = 1.5, 0.01
PIECES = [
    *"\n\r,;\t| \"'#[]{}:=-.0\0\x1a\x1f\ufeff\u2028−²٣µ\\",
    *("\n\n", "\r\n", "---", "sep=;\n", "```\n", "NA", "inf", "1e999", "1,234", "1.234", "<5"),
    *("6-8", "Total", "Mean", "Note: x", "__x", "mg/l", "null", "\\ud800", "9" * 400, "[A]\n"),
]
OPTIONS: dict[str, list[Any]] = {
    "separator": [",", ";", "|", "tab", "whitespace"],
    "decimal": [".", ","],
    "encoding": ["utf-8", "utf-16", "cp1252"],
    "header": [True, False],
    "skip_rows": [0, 1, 3, 106],
    "keep_blank_rows": [True],
    "na": [["-999", "1e999"], ["ND", "(", ""]],
}


def sound_files() -> dict[str, list[bytes]]:
    frame = pl.DataFrame({"id": ["a", "b", "c", "d"], "y": [1.5, None, -2, 4], "n": [3, 0, 1, 9]})
    parquet, npy, records = io.BytesIO(), io.BytesIO(), io.BytesIO()
    frame.write_parquet(parquet, compression="uncompressed")
    np.save(npy, np.arange(6.0).reshape(3, 2))
    np.save(records, frame.to_numpy(structured=True))
    texts = [path.read_bytes() for path in sorted(SAMPLES.glob("*.[ct]*"))]
    large = pl.concat([frame] * 300).write_csv().encode()
    rows = json.dumps({"columns": frame.columns, "data": frame.rows()})
    columns = json.dumps(frame.to_dict(as_series=False))
    labelled = json.dumps({"y": {"0": 1.5, "1": 2}, "n": {"0": 3, "1": 4}})
    documents = [frame.write_json(), frame.write_ndjson(), rows, columns, labelled, "[1, 2.5]"]
    return {
        "text": [*texts, large],
        "short text": [frame.write_csv().encode(), b"1.5\n2\n", b"a b\n1 2\n", b""],
        "json": [document.encode() for document in documents],
        "npy": [npy.getvalue(), records.getvalue()],
        "parquet": [parquet.getvalue()],
        "xlsx": [path.read_bytes() for path in sorted(SAMPLES.glob("*.xlsx"))],
    }


def mutated(raw: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.choice([0, len(raw), rng.randint(0, len(raw)), rng.randint(0, len(raw))])
        end = start + rng.choice([0, 1, 1, 5, 60])
        piece = rng.choice(PIECES).encode()
        match rng.randrange(7):
            case 0:
                raw = raw[:start] + rng.randbytes(1) + raw[start + 1 :]
            case 1:
                raw = raw[:start] + raw[end:]
            case 2:
                raw = raw[:end] + raw[rng.randint(0, start) :]
            case 3:
                raw = raw.replace(rng.choice(PIECES).encode(), piece)
            case 4:
                raw = raw[:start] + piece * rng.choice([3, 3, 300]) + raw[start:]
            case _:
                raw = raw[:start] + piece + raw[end:]
    return raw[: 2**18]


def mutated_workbook(raw: bytes, rng: random.Random) -> bytes:
    """Damage inside the archive, which its checksums would otherwise catch first."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as sound, zipfile.ZipFile(file, "w") as damaged:
        target = rng.choice(sound.namelist())
        for name in sound.namelist():
            part = sound.read(name)
            damaged.writestr(name, mutated(part, rng) if name == target else part)
    return file.getvalue()


def read_and_use(raw: bytes, options: ReadOptions) -> int:
    """The number of columns read; 0 for a refusal. Raises if the table is not fit for use."""
    try:
        table = Table.from_bytes(read_table(raw, options, Limits()).to_bytes())
    except InputError as error:
        error.detail.encode()
        return 0
    table.describe().model_dump_json()
    for column in table.columns:
        numbers = table.numbers(column)
        assert len(column.text()) == len(numbers.values) == table.shape[0] > 0
        for row in np.flatnonzero(numbers.bad)[:3]:
            why_not_a_number(column.cells[int(row)])
    return table.shape[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    rng, files = random.Random(arguments.seed), sound_files()
    counts: Counter[tuple[str, str]] = Counter()
    faults: set[str] = set()
    deadline = time.monotonic() + arguments.seconds
    while time.monotonic() < deadline:
        (kind,) = rng.choices(list(files), [8, 8, 4, 1, 0.5, 0.5])
        raw = (mutated_workbook if kind == "xlsx" else mutated)(rng.choice(files[kind]), rng)
        if rng.random() < 0.03:
            raw = mutated(gzip.compress(raw), rng)
        chosen = rng.sample(sorted(OPTIONS), rng.choice([0, 1, 2])) if "text" in kind else []
        options = ReadOptions(**{name: rng.choice(OPTIONS[name]) for name in chosen})
        began = time.process_time()
        try:
            width = read_and_use(raw, options)
            seconds = time.process_time() - began
            assert seconds < SLOW_SECONDS + SECONDS_PER_COLUMN * width, "too slow"
            result = "read" if width else "refused"
        except (Exception, pl.exceptions.PanicException) as error:
            result = "failed"
            place = str(traceback.extract_tb(error.__traceback__)[-1])
            if place not in faults:
                faults.add(place)
                with tempfile.NamedTemporaryFile(prefix="fuzz-", delete=False) as file:
                    file.write(raw)
                print(file.name, options.model_dump(exclude_defaults=True), file=sys.stderr)
                traceback.print_exc(limit=-4)
        counts[kind, result] += 1

    results = ("read", "refused", "failed")
    rows = ([kind, *(counts[kind, result] for result in results)] for kind in files)
    print_table("Fuzzed files", ["Kind", *map(str.capitalize, results)], rows)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
