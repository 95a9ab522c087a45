"""Fits in several dimensions, beside release 1.0.0 and on one thread."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.clusters import labelled
from benchmarks.peers import Call, Outcome
from benchmarks.peers.release import measure
from benchmarks.report import duration, factor, print_table
from benchmarks.speed.session import TOLERANCE, Session
from mixsieve.core.arrays import Floats

THREAD_GAIN = 1.6


class Case(NamedTuple):
    """The target is so many `times` the release's speed, with at least this `scope`."""

    name: str
    call: Call
    times: float
    scope: str = "search"


def _cases() -> Iterator[Case]:
    for n, times in ((10**4, 1), (10**5, 1), (10**6, 5)):
        ring = Call({"value": datasets.ring(n)}, parameters={"sd": 1.0})
        yield Case(f"Ring, n = {n:,}", ring, times, "global")
    values, errors = datasets.ring_with_errors(10_000)
    yield Case(
        "Ring with errors for each row, n = 10,000", Call({"value": values, "se": errors}), 10
    )
    groups = Call({"value": datasets.five_groups(10_000)}, parameters={"sd": 1.0})
    yield Case("Five groups in 8-D, n = 10,000", groups, 8)
    for name, values in _real_data().items():
        yield Case(f"Default fit of {name}", Call({"value": values}), 8)


def _real_data() -> dict[str, Floats]:
    return {"GvHD": labelled.gvhd(), "digits": labelled.NINE["digits"]().values}


def beside_release(session: Session) -> None:
    ms.warm_up()
    header = ("Data", "Time", "Scope", "1.0.0", "Its scope", "Speed", "Gain in log-likelihood")
    rows = [_compare(session, case) for case in _cases()]
    print_table("Beside release 1.0.0", (*header, "Speed over one thread"), rows)


def held_out_density(session: Session) -> None:
    """Of every fifth row, under a default fit to the others."""
    for name, values in _real_data().items():
        is_held = np.arange(len(values)) % 5 == 0
        call = Call({"value": values[~is_held]}, held_out=values[is_held])
        ours, theirs = measure(call, session.threads).held_out, session.peers.release(call).held_out
        assert ours is not None
        assert theirs is not None
        measured = f"{ours:.4f} a row; release 1.0.0: {theirs:.4f}"
        is_met = round(ours, 4) >= round(theirs, 4)
        session.verdict(f"Held-out density of {name}", measured, "no lower", is_met)


def _compare(session: Session, case: Case) -> tuple[str, ...]:
    ours, theirs = measure(case.call, session.threads), session.peers.release(case.call)
    speed, gain = theirs.seconds / ours.seconds, ours.loglik - theirs.loglik
    fault = ""
    if ours.scope not in (case.scope, "global"):
        fault = ours.scope
    elif gain < -TOLERANCE:
        fault = "a lower likelihood"
    target = f"at least {case.times}×, {case.scope}"
    session.verdict(case.name, f"{factor(speed)} release 1.0.0", target, speed >= case.times, fault)
    times = duration(ours.seconds), ours.scope, duration(theirs.seconds), theirs.scope
    return case.name, *times, factor(speed), f"{gain:+.4f}", _over_one_thread(session, case, ours)


def _over_one_thread(session: Session, case: Case, ours: Outcome) -> str:
    alone = measure(case.call, 1).seconds
    ratio = alone / ours.seconds
    if alone > 1:
        measured = f"{factor(ratio)} one thread"
        session.verdict(case.name, measured, f"at least {THREAD_GAIN}×", ratio >= THREAD_GAIN)
    return factor(ratio)
