"""Draws the paper's two mixture trees into this folder: `python docs/images/draw.py`."""

from pathlib import Path

import numpy as np

from mixsieve_service.common.limits import Limits
from mixsieve_service.examples import EXAMPLES
from mixsieve_service.execution import execute
from mixsieve_service.plots import render
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.tables import read_table


def draw_tree(name, example, columns, model, deltas):
    request = JobRequest.model_validate(
        {"kind": "path", "columns": {"value": columns}, "model": model, "deltas": deltas.tolist()}
    )
    outcome = execute(request, read_table(EXAMPLES[example].read(), ReadOptions(), Limits()))
    image = render("tree", "svg", outcome.result, outcome.plot_data, column=columns[0])
    Path(__file__).with_name(f"{name}-tree.svg").write_bytes(image)


if __name__ == "__main__":
    # With sd 1, δ is the kernel's variance σ².
    draw_tree("galaxies", "galaxies", ["velocity"], {"sd": 1}, np.geomspace(50, 0.05, 22))
    petals = ["petal_length", "petal_width"]
    draw_tree("iris-petals", "iris", petals, {"covariance": "sample"}, np.geomspace(5, 0.1, 20))
