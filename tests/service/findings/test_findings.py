"""What is said of each kind of result, checked against the numbers that it is said of."""

import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

from mixsieve.results.text import p_value
from mixsieve_service.findings import Outputs, Part, html_report
from mixsieve_service.findings.phrases import number, percent
from tests.support.jobs import rows_of, run
from tests.support.requests import SMALL

POISSON = {"model": {"family": "poisson"}}
TWO_GROUPS = np.concatenate(
    [stats.norm.ppf(np.linspace(0.02, 0.98, n), at) for n, at in ((40, 0), (20, 9))]
)


def outputs_of(data, **request):
    return Outputs.of(run(data, **request), request)


def said(data, **request):
    return outputs_of(data, **request).finding()


def table_of(finding, name):
    (table,) = (own for own in finding.tables if own.name == name)
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


def test_a_clustering_gives_its_sizes_and_the_floor_of_its_test():
    options = {"components": [1, 2], "structures": ["E"], "model": {"family": "normal"}}
    finding = said(TWO_GROUPS.tolist(), kind="cluster", bootstrap={"replicates": 19}, **options)
    assert finding.headline == "2 groups, of 40 and 20 rows"
    assert "2 components describe the rows better than 1 (p ≤ 0.05)." in finding.statements
    assert not finding.certificate.is_proof
    assert "stability" in finding.terms


def test_atoms_are_not_counted_as_groups_and_the_certificate_is_of_the_optimiser():
    outputs = outputs_of(TWO_GROUPS.tolist(), model={"sd": 0.7})
    finding = outputs.finding()
    assert outputs.result["n_components"] > 2
    assert finding.headline == "2 groups, with about 67% and 33% of the 60 rows"
    assert finding.certificate.is_proof
    assert "does not show that the model suits the data" in finding.certificate.text
    assert {"atom", "kernel", "mass"} <= finding.terms.keys()


def test_a_fit_that_was_stopped_is_not_called_optimal():
    finding = said(**SMALL, algorithm="em", max_iterations=2)
    assert (finding.standing, finding.certificate.title) == ("caution", "Not converged")
    assert not finding.certificate.is_proof


def test_the_reported_delta_and_covariance_give_the_same_fit_again():
    rows = np.random.default_rng(0).normal(size=(40, 2)) + np.repeat([[0, 0], [6, 6]], 20, axis=0)
    outputs = outputs_of(rows.tolist(), model={"covariance": "pooled", "delta": 0.91234})
    delta, shape = re.search(r"δ = (\S+) .*`(\w+)`", str(outputs.finding())).groups()
    again = run(rows.tolist(), model={"covariance": shape, "delta": float(delta)})
    assert again.result["loglik"] == pytest.approx(outputs.result["loglik"], abs=0.05)


def test_effects_have_a_root_mean_square_also_in_a_result_without_summaries():
    rng = np.random.default_rng(0)
    values = rng.normal(0, np.hypot(1, rng.choice([0, 2, 12], 600, p=[0.6, 0.3, 0.1])))
    outcome = run({"value": values.tolist(), "se": [1] * 600}, model={"family": "normal_scale"})
    finding = Outputs.of(outcome, {}).finding()
    sds, masses = np.ravel(outcome.result["atoms"]), np.array(outcome.result["masses"])
    called = sum(rate < 0.05 for rate in rows_of(outcome)["lfsr"])
    assert finding.headline == (
        f"About {masses[0]:.0%} have no effect; {called} rows have a false sign rate under 5%"
    )
    assert f"about {np.sqrt(masses @ sds**2 / masses[1:].sum()):.3g} from 0" in str(finding)
    assert "clusters" not in [own.name for own in finding.tables]

    for field in ("effects", "heterogeneity", "calibration"):
        del outcome.result[field]
    assert str(Outputs.of(outcome, {}).finding()) == str(finding)


@pytest.mark.parametrize(
    ("replicates", "words"),
    [(19, "One component does not explain the rows (p ≤ 0.05)"), (4, "needs more than 4")],
)
def test_rates_are_tested_only_with_enough_replicates(replicates, words):
    finding = said(**SMALL, bootstrap={"replicates": replicates})
    assert finding.headline.startswith("The true rates of 1,096 rows average 2.16, with a")
    assert words in str(finding)
    assert ("more than chance" in finding.headline) == (replicates == 19)


def test_a_coefficient_is_an_odds_ratio_against_its_baseline():
    data = {"dead": [10, 20, 30, 50], "of": [100] * 4, "arm": list("baba"), "site": list("ppqq")}
    roles = {"value": "dead", "trials": "of", "covariate": "arm", "unit": "site"}
    outputs = outputs_of(data, columns=roles, model={"family": "binomial"})
    (own,) = outputs.result["coefficients"]
    ratio, low, high = np.exp([own["estimate"], own["lower"], own["upper"]])
    assert outputs.finding().headline == (
        f"For arm, b against a: odds ratio {ratio:.3g} (95% interval {low:.3g} to {high:.3g})"
    )


@pytest.mark.parametrize("kind", ["fit", "cluster"])
def test_censored_times_lead_with_the_median_of_the_fitted_mixture(kind):
    times = stats.expon.ppf(np.linspace(0.01, 0.99, 40), scale=[10, 300] * 20)
    data = {"days": times.clip(max=400).tolist(), "seen": (times < 400).astype(int).tolist()}
    model, roles = {"family": "weibull", "shape": 1}, {"value": "days", "event": "seen"}
    outputs = outputs_of(data, kind=kind, model=model, columns=roles)
    median = float(re.match(r"The median of days is ([\d.]+)", outputs.finding().headline)[1])
    survival = outputs.result["masses"] @ np.exp(-median / np.ravel(outputs.result["atoms"]))
    assert survival == pytest.approx(0.5, abs=0.002)
    assert f"Known only within bounds: {(times >= 400).sum()} rows" in str(outputs.finding())


def test_each_level_of_a_tree_has_its_own_finding():
    outputs = outputs_of(TWO_GROUPS.tolist(), kind="path", deltas=[3, 0.05])
    assert outputs.finding().headline.startswith("2 groups")
    coarse = outputs.finding(Part(level=0))
    assert coarse.headline == "One group, of all 60 rows"
    assert "Cross-validation chose level 1" in coarse.statements[0]

    released = replace(outputs, source=lambda: None)  # Release 1.0.0 kept none.
    assert released.finding().rows == coarse.rows
    assert released.finding(Part(level=0)).rows is None


def test_a_wild_new_row_is_not_passed_off_as_a_member():
    fit = run(TWO_GROUPS.tolist(), kind="cluster", components=2).result
    assert "too far out" not in said([0, 9], kind="predict", fit=fit).headline
    headline = said([0, 9, 500], kind="predict", fit=fit).headline
    assert headline.endswith("; of those, 1 row too far out to fit any")


def test_new_rows_are_counted_by_cluster():
    fit = run(TWO_GROUPS.tolist(), model={"sd": 1}).result
    finding = said([0, 1, 9], kind="predict", fit=fit)
    assert finding.headline == "3 new rows scored: 2 in cluster 0 and 1 in cluster 1"
    rates = said([0, 9], kind="predict", fit=run(**SMALL).result | {"columns": {}})
    assert re.fullmatch(
        r".* in cluster 0, with posterior means from 1.6\d to 2.6\d", rates.headline
    )


@pytest.mark.parametrize(
    ("counts", "standing", "headline"),
    [
        ([2, 5, 9], "sound", "Across 3 groups by g, the mean rate ranges from 2 to 9"),
        ([2, -5, 9], "caution", "1 of 3 groups failed. Across the rest, the mean rate ranges"),
        ([-2, -5, -9], "failed", "Nothing was fitted: 3 of 3 groups failed"),
    ],
)
def test_failed_groups_lead_the_comparison(counts, standing, headline):
    finding = said({"y": counts * 2, "g": list("abcabc")}, columns={"group": "g"}, **POISSON)
    assert (finding.standing, finding.headline[: len(headline)]) == (standing, headline)
    if standing != "sound":
        assert "-5 is not a count" in str(table_of(finding, "failed_groups"))


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [own for name, own in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def test_the_report_is_one_file_in_which_users_text_stays_text():
    odd = "<script>{{ 7*7 }}</script>"
    data = {odd: [1, 7, 2], "g": [f"<b>{odd}", f"<b>{odd}", "<i>"], "who": ["<u>", "b", "c"]}
    request = {"columns": {"value": odd, "group": "g", "id": "who"}, **POISSON}
    secret = {"webhook": {"url": "https://hooks.example/private"}}
    outputs = Outputs.of(run(data, **request), request | secret)
    page = Tags(html_report(outputs, "</title><a href=x>"))
    assert not page.tags & {"script", "b", "i", "u", "a"}
    assert [link[:18] for link in page.links] == ["data:image/svg+xml"] * 3
    assert all(text in page.text for text in (odd, "<u>", outputs.finding().methods))
    assert "hooks.example" not in page.text


def test_numbers_do_not_round_their_meaning_away():
    assert [percent(share) for share in (0, 1e-5, 0.004, 0.997, 1 - 1e-5, 1)] == [
        *("0%", "under 0.1%", "0.4%", "99.7%", "over 99.9%", "100%")
    ]
    assert [number(1e9 + 20, beside=10), number(999.7), number(7.3e-5)] == [
        *("1000000020", "999.7", "7.3e-05")
    ]
    assert [p_value(1 / 300, 299), p_value(2 / 100, 99), p_value(0)] == [
        *("p ≤ 0.0034", "p = 0.02", "p < 0.0001")
    ]
