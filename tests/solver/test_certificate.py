import pytest

import mixsieve as ms
from mixsieve.results.certificate import rounded_up


@pytest.mark.parametrize(
    ("gap", "shown"),
    [
        (0.00121, "0.0013"),
        (0.005, "0.005"),
        (0.991, "1"),
        (1.01e-9, "1.1e-09"),
        (0, "0"),
        (-1, "0"),
    ],
)
def test_a_gap_is_printed_as_the_least_two_digits_above_it(gap, shown):
    assert rounded_up(gap) == shown


def test_a_printed_fit_promises_no_more_than_was_proved():
    saved = ms.fit([1, 2, 9], ms.Poisson()).to_dict()
    saved |= {"certificate": {"gap": 0.121, "scope": "search"}, "converged": False}
    shown = repr(ms.Fit.from_dict(saved))
    assert "NOT CONVERGED. Not proved: a search found at most 0.13 left to gain." in shown
