"""The released numbers. A later result may have more fields, warnings and columns."""

import pytest

from tests.release import observe

GOLDEN, TABLES = observe.pinned("results"), observe.pinned("tables")

# These tell how the answer was reached, or in which words.
_FREE = {"seconds", "version", "trace", "iterations", "gap", "message"}
# These depend on the random streams of the replicates, which are no part of the contract.
_RANDOM = {"components", "cdf", "atoms", "masses", "p_value"}
# The likelihood is flat at its maximum, so it is known to more digits than the place is.
_LOGLIK, _ESTIMATE, _ARITHMETIC = 1e-7, 2e-4, 1e-9


def assert_holds(released, now, tolerance, place="result"):
    if isinstance(released, dict):
        assert released.keys() <= now.keys(), place
        free = _FREE | _RANDOM if ".bootstrap" in place else _FREE
        for name in released.keys() - free:
            if name == "warnings":
                codes = [{each["code"] for each in side[name]} for side in (released, now)]
                assert codes[0] <= codes[1], place
            else:
                own = min(tolerance, _LOGLIK) if name == "loglik" else tolerance
                assert_holds(released[name], now[name], own, f"{place}.{name}")
    elif isinstance(released, list):
        assert len(now) == len(released), place
        for index, pair in enumerate(zip(released, now, strict=True)):
            assert_holds(*pair, tolerance, f"{place}.{index}")
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=tolerance, abs=tolerance), place
    else:
        assert now == released, place


def _calibrated(released):
    """Intervals are no longer too short, so a new result has no warning that they are."""
    if isinstance(released, dict):
        return {name: _calibrated(part) for name, part in released.items()}
    if isinstance(released, list):
        kept = (
            x for x in released if not isinstance(x, dict) or x.get("code") != "short_intervals"
        )
        return [_calibrated(part) for part in kept]
    return released


@pytest.mark.parametrize("name", GOLDEN)
def test_a_job_gives_the_released_result(name, tmp_path):
    case = GOLDEN[name]
    result, rows = observe.run(case | {"data": TABLES[case["table"]]}, tmp_path)
    assert_holds(_calibrated(case["result"]), result, _ESTIMATE)
    assert list(rows)[: len(case["row_columns"])] == case["row_columns"]


@pytest.mark.parametrize("name", GOLDEN)
def test_a_saved_result_predicts_as_it_did(name, tmp_path):
    saved, released = GOLDEN[name]["result"], GOLDEN[name]["prediction"]
    result, rows = observe.run(released | {"request": {"kind": "predict", "fit": saved}}, tmp_path)
    assert_holds(released["result"], result, _ARITHMETIC)
    assert list(rows)[: len(released["rows"])] == list(released["rows"])
    assert_holds(released["rows"], rows, _ARITHMETIC, "rows")
    if in_the_library := GOLDEN[name]["library"]:
        assert_holds(in_the_library, observe.scored(saved, released["data"]), _ARITHMETIC)
