"""What each figure shows, read back from its marks and compared with direct computation."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mixsieve as ms
from mixsieve_service.plots import summarize
from mixsieve_service.plots.figures import FIGURES
from mixsieve_service.plots.scene import Scene
from mixsieve_service.plots.summary import Summary

RNG = np.random.default_rng(0)
TWO_GROUPS = RNG.normal(size=120) + np.repeat([0, 6], [80, 40])
EXPOSURE = RNG.uniform(0.5, 3, 120)
TRIALS = RNG.integers(0, 12, 120)


def drawn(name, fitted, data, column=None, level=None):
    figure = Figure()
    summary = Summary.from_bytes(summarize(fitted, data))
    with np.errstate(all="ignore"):
        FIGURES[name](figure, Scene(fitted, summary, column, level))
    return figure


def marks(figure, gid):
    (found,) = figure.findobj(lambda artist: artist.get_gid() == gid)
    return found


def read_off(axis, positions):
    """The values at these positions, told from the tick labels as a reader would."""
    labels = [float(t.get_text().replace("−", "-").replace(",", "")) for t in axis.get_ticklabels()]
    return np.polyval(np.polyfit(axis.get_ticklocs(), labels, 1), positions)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_density_curve_is_the_expected_count_per_bin():
    data = ms.Data(TWO_GROUPS, se=EXPOSURE / 2)
    fit = ms.fit(data, ms.Normal())
    figure = drawn("fit", fit, data)
    (axes,) = figure.axes
    x, heights = marks(figure, "expected").get_data()
    width = float(axes.get_ylabel().removeprefix("Observations per bin of "))
    each = stats.norm.pdf(read_off(axes.xaxis, x)[:, None, None], fit.atoms[:, 0], data.se)
    np.testing.assert_allclose(heights, width * each.sum(axis=1) @ fit.masses, rtol=1e-6)
    assert sum(bar.get_height() for bar in axes.patches) == 120


@pytest.mark.parametrize(
    ("model", "data", "chance"),
    [
        (
            ms.Poisson(),
            ms.Data(RNG.poisson(EXPOSURE * np.repeat([1, 4], 60)), exposure=EXPOSURE),
            lambda count, atom: stats.poisson.pmf(count, atom * EXPOSURE[:, None]),
        ),
        (
            ms.Binomial(),
            ms.Data(RNG.binomial(TRIALS, np.repeat([0.1, 0.9], 60)), trials=TRIALS),
            lambda count, atom: stats.binom.pmf(count, TRIALS[:, None], atom),
        ),
    ],
    ids=["exposure", "trials"],
)
def test_expected_counts_sum_over_each_rows_own_conditions(model, data, chance):
    fit = ms.fit(data, model)
    figure = drawn("fit", fit, data)
    x, heights = marks(figure, "expected").get_data()
    counts = read_off(figure.axes[0].xaxis, x).round()
    expected = chance(counts[:, None, None], fit.atoms[:, 0]).sum(axis=1) @ fit.masses
    np.testing.assert_allclose(heights, expected, atol=1e-9)


def test_rounded_values_get_bins_with_equally_many_steps():
    data = ms.Data(np.tile(np.arange(100) / 10, 3))
    (axes,) = drawn("fit", ms.fit(data, ms.Normal(sd=1)), data).axes
    assert len({bar.get_height() for bar in axes.patches[:-1]}) == 1


def test_a_far_outlier_is_shown_without_squashing_the_rest():
    data = ms.Data([*TWO_GROUPS, 4e8])
    (axes,) = drawn("fit", ms.fit(data, ms.Normal(sd=1)), data).axes
    (bars,) = axes.containers
    left, right = axes.get_xlim()
    assert sum(bar.get_height() for bar in bars if left < bar.get_center()[0] < right) == 121
    assert len(bars) > 10
    assert axes.get_xticklabels()[-1].get_text() == "4×10⁸"
    assert [text.get_text() for text in axes.texts] == ["compressed"]


def test_the_mixing_plot_steps_by_each_mass_at_its_atom():
    data = ms.Data(TWO_GROUPS)
    fit = ms.fit(data, ms.Normal(sd=1), bootstrap=5)
    figure = drawn("mixing", fit, data)
    x, heights = marks(figure, "cdf").get_data()
    np.testing.assert_allclose(read_off(figure.axes[1].xaxis, x[1:-1]), fit.atoms[:, 0], atol=1e-9)
    np.testing.assert_allclose(np.diff(heights[:-1]), fit.masses)
    assert "95% pointwise band, 5 replicates" in legend_of(figure)


def test_the_gradient_touches_zero_at_the_atoms_and_rises_where_a_grid_misses():
    data = ms.Data(TWO_GROUPS)
    for support, rises in ((ms.Continuous(), False), (ms.Points([-1, 7]), True)):
        fit = ms.fit(data, ms.Normal(sd=1), support=support)
        figure = drawn("gradient", fit, data)
        axis = figure.axes[0].yaxis
        zero = axis.get_ticklocs()[[t.get_text() for t in axis.get_ticklabels()].index("0")]
        np.testing.assert_allclose(marks(figure, "atoms").get_ydata(), zero, atol=0.005)
        assert (marks(figure, "gradient").get_ydata().max() > zero + 0.005) == rises
        assert ("on these support points" if rises else "of these components") in legend_of(figure)[
            -1
        ]


def test_a_local_optimum_claims_no_proof():
    data = ms.Data(TWO_GROUPS)
    figure = drawn("gradient", ms.fit(data, ms.Normal(sd=1), components=1), data)
    assert legend_of(figure)[-1].startswith("A local fit")


def test_shrinkage_sets_rates_against_their_posterior_means():
    names = {"value": ["deaths"], "exposure": ["people"]}
    data = ms.Data(RNG.poisson(EXPOSURE * np.repeat([1, 4], 60)), exposure=EXPOSURE, names=names)
    fit = ms.fit(data, ms.Poisson())
    figure = drawn("shrinkage", fit, data)
    (axes,), (x, y) = figure.axes, marks(figure, "rows").get_offsets().data.T
    np.testing.assert_allclose(read_off(axes.xaxis, x), data.value[:, 0] / EXPOSURE, atol=1e-9)
    np.testing.assert_allclose(read_off(axes.yaxis, y), fit.predict(data)["posterior_mean"])
    assert axes.get_xlabel().startswith("deaths / people")


def test_the_tree_joins_each_atom_to_its_parent_along_the_chosen_column():
    data = ms.Data(np.c_[RNG.normal(size=120), TWO_GROUPS], names={"value": ["a", "b"]})
    path = ms.path(data, ms.Normal(sd=1), deltas=[30, 3, 1], proof_budget=0)
    figure = drawn("tree", path, data, column="b")
    branches = np.array(marks(figure, "branches").get_segments())
    expected = [
        [path.levels[level - 1].atoms[parent, 1], atom[1]]
        for level in (1, 2)
        for atom, parent in zip(path.levels[level].atoms, path.parents[level], strict=True)
    ]
    places = read_off(figure.axes[0].xaxis, branches[:, :, 0])
    np.testing.assert_allclose(places, expected, atol=1e-9)
    top, middle, bottom = np.unique(branches[:, :, 1])[::-1]
    assert (top - middle) / (middle - bottom) == pytest.approx(np.log(10) / np.log(3))


def test_the_selection_plot_shows_every_score():
    data = ms.Data(TWO_GROUPS[::2])
    fit = ms.fit(data, ms.Normal(covariance="sample"))
    figure = drawn("selection", fit, data)
    scores = read_off(figure.axes[0].yaxis, marks(figure, "curve-sample").get_ydata())
    np.testing.assert_allclose(scores, [score.loglik for score in fit.selection.curve])


def test_convergence_shows_the_penalty_only_where_there_is_one():
    data = ms.Data(TWO_GROUPS)
    for algorithm, labels in (("penalized_dual", ["Penalty γ"]), ("newton", [])):
        fit = ms.fit(data, ms.Normal(sd=1), support=ms.Grid(-2, 8, 1), algorithm=algorithm)
        figure = drawn("convergence", fit, data)
        assert [axes.get_ylabel() for axes in figure.axes[1:]] == labels
        assert len(figure.axes[0].lines[0].get_xdata()) == len(fit.trace)
