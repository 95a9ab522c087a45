"""No fit may depend on the rows' order, their units, or the way that repeats are given."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsieve as ms
from tests.support.models import KINDS, sample

TOLERANCE = 0.005
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)
seeds, sizes = st.integers(0, 2**16), st.integers(1, 25)


def fit(roles, model):
    return ms.fit(ms.Data(**roles), model, proof_budget=0)


def taken(roles, rows):
    return {role: cells[rows] for role, cells in roles.items()}


@seeded
@given(st.sampled_from(KINDS), seeds, sizes.flatmap(lambda n: st.permutations(range(n))))
def test_the_order_of_the_rows_changes_no_digit(kind, seed, order):
    roles, model = sample(kind, seed, len(order))
    given_order, shuffled = fit(roles, model), fit(taken(roles, order), model)
    np.testing.assert_equal(shuffled.mixing, given_order.mixing)


@seeded
@given(st.sampled_from(KINDS), seeds, st.lists(st.integers(0, 4), min_size=1, max_size=25))
def test_weights_are_repeats(kind, seed, counts):
    counts[0] += 1
    roles, model = sample(kind, seed, len(counts))
    weighted = fit(roles | {"weight": counts}, model)
    repeated = fit(taken(roles, np.repeat(np.arange(len(counts)), counts)), model)
    assert (weighted.n, weighted.loglik) == (repeated.n, repeated.loglik)
    np.testing.assert_equal(weighted.mixing, repeated.mixing)


@seeded
@given(
    st.sampled_from(["normal_se", "normal_se_2d", "scale", "gamma"]),
    seeds,
    sizes,
    st.floats(-30, 30).map(lambda power: 10**power),
)
def test_units_only_shift_the_log_likelihood(kind, seed, n, unit):
    roles, model = sample(kind, seed, n)
    rescaled = roles | {role: roles[role] * unit for role in roles.keys() & {"value", "se"}}
    plain, other = fit(roles, model), fit(rescaled, model)
    jacobian = roles["value"].size * np.log(unit)
    assert other.loglik + jacobian == pytest.approx(plain.loglik, abs=TOLERANCE)
    means = [each.masses @ each.atoms for each in (plain, other)]
    assert means[1] / unit == pytest.approx(means[0], rel=1e-3, abs=1e-3)
