"""One level of a mixture tree, and where it stands among the others."""

from dataclasses import replace

from mixsieve import Path
from mixsieve_service.common.wording import counted
from mixsieve_service.findings.kinds import fit
from mixsieve_service.findings.reading import Reading, Setting, table


def read(path: Path, level: int, setting: Setting) -> Reading:
    levels, deltas = path.levels, [f"{delta:.4g}" for delta in path.deltas]
    shape = path.selection.covariance if path.selection else None
    reading = fit.read(replace(levels[level], selection=None), setting, shape)
    counts = [len(own.clusters) for own in levels]
    chosen = f"level {path.selected}, with δ = {deltas[path.selected]}"
    place = f"This is {chosen}, which predicts held-out rows best."
    if path.selection is None:
        place = f"This is level {level}, with δ = {deltas[level]}."
    elif level != path.selected:
        place = f"This is level {level}, with δ = {deltas[level]}. Cross-validation chose {chosen}."
    reading.statements.insert(
        0,
        f"{place} The tree has {counted(counts[level], 'cluster')} at "
        f"{counts.count(counts[level])} of its {counted(len(levels), 'level')}. A split that "
        "lasts over many levels is firmer than one that does not.",
    )
    columns = [
        ("Level", range(len(levels))),
        ("δ", deltas),
        ("Clusters", counts),
        ("Components", [own.n_components for own in levels]),
        ("Log-likelihood", [f"{own.loglik:.2f}" for own in levels]),
        ("Converged", ["yes" if own.converged else "NO" for own in levels]),
        ("Chosen", ["yes" if at == path.selected else "" for at in range(len(levels))]),
    ]
    reading.tables.append(table("levels", "The levels of the tree", columns, detail=True))
    reading.plots = ("tree", *reading.plots)
    reading.methods.append(
        f"It is level {level} of a mixture tree: {counted(len(levels), 'such fit')}, with δ from "
        f"{deltas[0]} down to {deltas[-1]}."
    )
    if path.selection is not None:
        reading.methods.append(f"{path.selection.folds}-fold cross-validation chose {chosen}.")
    return reading
