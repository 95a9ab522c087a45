"""A job with the role `group`: its separate fits side by side, and those that failed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mixsieve_service.common.wording import counted, quoted, shorten
from mixsieve_service.findings.phrases import amount, capital
from mixsieve_service.findings.reading import Reading, table
from mixsieve_service.schemas.findings import FindingCertificate, FindingTable

Entry = Mapping[str, Any]


def read(entries: Sequence[Entry], column: str, read_one: Callable[[Entry], Reading]) -> Reading:
    fitted = [entry for entry in entries if entry["result"] is not None]
    failed = [entry for entry in entries if entry["result"] is None]
    size = counted(len(entries), "group")
    failures = [_failures(failed, column)] if failed else []
    if not fitted:
        cause = f"For {quoted(failed[0]['group'])}: {failed[0]['error']['detail']}"
        return Reading(f"Nothing was fitted: {len(failed):,} of {size} failed", [cause], failures)
    readings = [read_one(entry["result"]) for entry in fitted]
    names = [entry["group"] for entry in fitted]
    figure, statements = _comparison(names, readings)
    headline = f"Across {size} by {shorten(column)}, {figure}"
    if failed:
        headline = f"{len(failed):,} of {size} failed. Across the rest, {figure}"
    statements.append(
        "Each group stands on its own rows. Nothing here tests the differences between groups, "
        "and a cluster's number means nothing in another group."
    )
    return Reading(
        headline,
        statements,
        [_side_by_side(fitted, readings, column), *failures],
        rows=readings[0].rows,
        plots=("groups",),
        certificate=_certificate(readings),
        methods=[
            f"The rows were split by {shorten(column)} into {size}, and "
            f"each was treated separately. For example, in {quoted(names[0])}:",
            *readings[0].methods,
        ],
    )


def warnings_of(entries: Sequence[Entry]) -> Iterator[str]:
    """One for each code, however many groups have it."""
    cases: dict[str, list[tuple[str, str]]] = {}
    for entry in entries:
        for warning in entry["result"]["warnings"] if entry["result"] else ():
            cases.setdefault(warning["code"], []).append((entry["group"], warning["message"]))
    for (group, message), *others in cases.values():
        more = f" (and the like for {len(others):,} more)" if others else ""
        yield f"For {quoted(group)}{more}: {message}"


def _comparison(names: Sequence[str], readings: Sequence[Reading]) -> tuple[str, list[str]]:
    """The range of the first figure that varies, for the headline, and sentences on all of them."""
    ranges, constants, statements = [], [], []
    for figure in _figures(readings):
        known = [
            (own.figures[figure], name)
            for name, own in zip(names, readings, strict=True)
            if figure in own.figures
        ]
        (low, lowest), (high, highest) = min(known), max(known)
        if low.text == high.text:
            constants.append(f"the {figure} is always {low.text}")
            statements.append(f"{capital(constants[-1])}.")
            continue
        ranges.append(f"the {figure} ranges from {low.text} to {high.text}")
        statements.append(
            f"The {figure} is least in {quoted(lowest)} ({low.text}), and greatest in "
            f"{quoted(highest)} ({high.text})."
        )
    return next(iter(ranges + constants), "the rows were scored"), statements


def _figures(readings: Sequence[Reading]) -> list[str]:
    return list(dict.fromkeys(name for own in readings for name in own.figures))[:4]


def _side_by_side(
    entries: Sequence[Entry], readings: Sequence[Reading], column: str
) -> FindingTable:
    columns = [
        (shorten(column), [entry["group"] for entry in entries]),
        ("Finding", [own.headline for own in readings]),
        ("Rows", [amount(entry["result"]["n"]) for entry in entries]),
    ]
    for name in _figures(readings):
        cells = [own.figures[name].text if name in own.figures else "" for own in readings]
        columns.append((capital(name), cells))
    columns.append(("Warnings", [str(len(entry["result"]["warnings"])) for entry in entries]))
    return table("groups", "The groups side by side", columns, most=len(entries), text_columns=2)


def _failures(entries: Sequence[Entry], column: str) -> FindingTable:
    columns = [
        (shorten(column), [entry["group"] for entry in entries]),
        ("Cause", [entry["error"]["detail"] for entry in entries]),
    ]
    return table("failed_groups", "The groups that failed", columns, text_columns=2)


def _certificate(readings: Sequence[Reading]) -> FindingCertificate | None:
    claims = [own.certificate for own in readings if own.certificate]
    if not claims:
        return None
    titles = [own.title for own in claims]
    counts = {title: counted(titles.count(title), "group") for title in dict.fromkeys(titles)}
    text = " ".join(f"{title}: {count}." for title, count in counts.items())
    return FindingCertificate(
        title=titles[0] if len(counts) == 1 else "Differs between groups",
        text=f"{text} This is about the optimiser, and not about whether the model suits the data.",
        is_proof=all(own.is_proof for own in claims),
    )
