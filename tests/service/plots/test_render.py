"""The image files: every family, awkward data, users' text, and what is refused."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

import mixsieve as ms
from mixsieve.families import FAMILIES
from mixsieve_service.plots import available, render, summarize
from mixsieve_service.plots.lettering import legible, tick_labels

SVG = "{http://www.w3.org/2000/svg}"
RNG = np.random.default_rng(0)
PLAIN = {"fit", "mixing", "shrinkage", "gradient"}
# Each family, on data that are awkward in their own way.
CASES = {
    "normal": (ms.Normal(sd=1), {"value": RNG.normal(size=(3, 8))}),
    "student_t": (ms.StudentT(df=3, sd=1e-30), {"value": [1e-30]}),
    "poisson": (ms.Poisson(), {"value": [0, 1, 3, 10**9, 10**15]}),
    "binomial": (ms.Binomial(), {"value": [0, 0, 0], "trials": [0, 5, 7]}),
    "negative_binomial": (ms.NegativeBinomial(size=2), {"value": [0, 9], "exposure": [0, 1e-9]}),
    "gamma": (ms.Gamma(shape=0.5), {"value": np.geomspace(1e-150, 1e150, 9)}),
    "normal_scale": (ms.NormalScale(), {"value": [0, 1, -9e5], "se": [1e-6, 1, 1e3]}),
    "weibull": (ms.Weibull(shape=2), {"value": [1e-9, 1, 1e9]}),
    "unimodal": (ms.Unimodal(df=3), {"value": [0, 1, -9e2], "se": [1e-3, 1, 1e2]}),
    "likelihood": (ms.Likelihood(log=True), {"value": [[0, -np.inf], [-2000, -1000]]}),
}


def stored(fitted, data):
    return json.loads(json.dumps(fitted.to_dict())), summarize(fitted, data)


def texts(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


@pytest.fixture(scope="module")
def path():
    data = ms.Data(RNG.normal(size=(30, 2)), names={"value": ["width", "height"]})
    return stored(ms.path(data, ms.Normal(sd=1), deltas=[4, 1], proof_budget=0), data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"categorical"}))
def test_every_family_has_its_plots_with_its_columns_named(family):
    model, roles = CASES[family]
    data = ms.Data(**roles)
    fit = ms.fit(data, model)
    expected = {"mixing", "gradient"} if family == "likelihood" else PLAIN
    if family not in ("likelihood", "normal"):
        expected = expected | {"forest"} | ({"effects"} if fit.effects else set())
    assert set(available(fit)) - {"convergence"} == expected
    axis = "Principal axis 1" if family == "normal" else data.names()[0]
    for name in expected:
        shown = texts(render(name, "svg", *stored(fit, data)))
        assert any(text.startswith(axis) for text in shown), name
        assert sum(text[-1].isdigit() for text in shown) >= 3, name
        assert not {"nan", "inf"} & set(shown)


@pytest.mark.filterwarnings("error")
def test_names_stay_text():
    names = ["$\\frac{$ </text><script>alert(1)</script>", "速度 скорость &amp;\x00\n\u202e"]
    data = ms.Data(RNG.normal(size=(9, 2)), names={"value": names})
    job = stored(ms.fit(data, ms.Normal(sd=1)), data)
    svg = render("mixing", "svg", *job)
    assert {names[0], "速度 скорость &amp;"} <= {text.strip() for text in texts(svg)}
    assert not list(ElementTree.fromstring(svg).iter(f"{SVG}script"))
    pixels = matplotlib.image.imread(io.BytesIO(render("mixing", "png", *job)))
    assert pixels.shape[:2] == (880, 1320)
    assert 0.005 < (pixels[:, :, 0] < 0.9).mean() < 0.5


def test_long_names_keep_both_ends():
    assert legible("start" + "x" * 5000 + "end", 12) == "startx…xxxend"
    assert legible("速" * 100, 8) == "速速…速速"


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([-0.1, 0, 0.1 + 0.2], ["−0.1", "0", "0.3"]),
        ([1e9, 1e9 + 5], ["1,000,000,000", "1,000,000,005"]),
        ([1e-8, 1e-2, 1], ["10⁻⁸", "10⁻²", "1"]),
        ([0, 2.5e40], ["0", "2.5×10⁴⁰"]),
    ],
)
def test_tick_labels_are_exact_and_of_one_notation(values, labels):
    assert tick_labels(values) == labels


def test_threads_get_the_same_bytes_as_one_alone(path):
    def tree(level):
        return render("tree", "svg", *path, column="height", level=level)

    alone = [tree(0), tree(1)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(tree, [0, 1, 0])) == [*alone, alone[0]]
    assert {"Shown δ = 4", "Chosen δ = 1"} <= set(texts(alone[0]))
    assert "height (component mean)" in texts(alone[1])
    assert render("tree", "svg", *path, column="Height ", level=1) == alone[1]


@pytest.mark.parametrize(
    ("name", "options", "field", "words"),
    [
        ("pie", {}, "name", "It has: tree, fit"),
        ("tree", {"column": "heigth"}, "column", "Did you mean"),
        ("tree", {"level": 2}, "level", "from 0 to 1"),
        ("selection", {"column": "height"}, "column", "Remove column"),
    ],
)
def test_what_does_not_apply_is_refused(path, name, options, field, words):
    with pytest.raises(ms.InputError, match=words) as refusal:
        render(name, "svg", *path, **options)
    assert refusal.value.faults[0].field == field


def test_a_large_path_has_the_gradient_of_its_selected_level_only():
    data = ms.Data(RNG.normal(size=41_000))
    path = ms.path(data, ms.Normal(sd=1), deltas=[3, 1])
    job = stored(path, data)
    assert "Observed (n = 41,000)" in texts(render("fit", "svg", *job, level=1 - path.selected))
    with pytest.raises(ms.InputError, match="selected level alone"):
        render("gradient", "svg", *job, level=1 - path.selected)


def test_a_forest_names_few_rows_by_their_ids_and_ranks_many():
    data = ms.Data([0.1, np.nan, 0, 3, -1], se=[1, 1, 0, 0.5, 2])
    fit = ms.fit(data, ms.NormalScale(), missing="drop")
    summary = summarize(fit, data, ids=["$a$ <b>", "gap", "blank", None, "last"])
    shown = texts(render("forest", "svg", fit.to_dict(), summary))
    assert {"$a$ <b>", "Row 4", "last"} <= set(shown)
    assert not {"gap", "blank"} & set(shown)
    many = ms.Data(np.arange(180) % 7, unit=np.arange(180) // 3)
    shown = texts(render("forest", "svg", *stored(ms.fit(many, ms.Poisson()), many)))
    assert "60 units, by posterior mean" in shown
