"""The estimates that the findings quote, in words, with one interval for each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxlife.classical.estimates.base import last_values, specification_of
from jaxlife.models.targets import Quantile, Reliability
from jaxlife.report import glossary, methods
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.glossary import Glossary
from jaxlife.report.grid import Grid
from jaxlife.report.subject import Questions, as_lifetimes
from jaxlife.report.wording import as_percents, in_table, least_percent, outward, p_cell, rounded
from jaxlife.results.confidence import TWO_SIDED
from jaxlife.results.result import model_of

_MOST_PARAMETERS_COMPARED = 2


def bound_headings(asked: Questions, side: str | None = None) -> dict[int, str]:
    """By the place of each end that is shown, after the estimate."""
    ends = {1: "lower", 2: "upper"}
    if (side := side or asked.side) == TWO_SIDED:
        return {place: f"{end.capitalize()} {asked.percent}" for place, end in ends.items()}
    return {k: f"{asked.percent} {end} bound" for k, end in ends.items() if end == side}


def with_intervals(
    words: Glossary, rows: Sequence[tuple[Any, np.ndarray]], headings: Mapping[int, str]
) -> dict[str, list[str]]:
    """Columns from each quantity's estimate and two ends, of which `headings` picks."""
    cells = [
        as_percents(numbers) if words.is_share(target) else [*map(in_table, numbers)]
        for target, numbers in rows
    ]
    columns = {heading: [row[place] for row in cells] for place, heading in headings.items()}
    return {"Quantity": [words.label(target) for target, _ in rows], **columns}


def estimates(analysis: Analysis, asked: Questions, words: Glossary) -> Iterator[tuple[str, Grid]]:
    """By a key that every group's table of that kind shares."""
    if analysis.basis is Basis.NOTHING:
        return
    if analysis.basis is Basis.BOUNDS:
        yield "bounds", _bounds(analysis, asked, words)
        return
    if analysis.basis is Basis.FIT:
        yield "parameters", _parameters(analysis, asked, words)
        yield from _ratios(analysis, asked, words)
    section, is_fit = analysis.sections["targets"], analysis.basis is Basis.FIT
    numbers = section.frame.to_numpy()[:, :3] if is_fit else section.frame.to_numpy()[:, 3:]
    rows = [*zip(asked.targets, numbers, strict=True)]
    columns = with_intervals(words, rows, {0: "Estimate", **bound_headings(asked)})
    notes = [analysis.intervals_in_words(asked)]
    if any(
        isinstance(glossary.taken_apart(model_of(analysis.fit), x)[0], Quantile) for x, _ in rows
    ):
        notes.append("The B10 life is the age by which 10% of units fail.")
    yield "targets", Grid.of_columns("Reliability and life", columns, notes)


def _parameters(analysis: Analysis, asked: Questions, words: Glossary) -> Grid:
    section, fixed = analysis.sections["fit"], specification_of(analysis.fit).fixed
    frame = section.frame.drop(index=list(fixed), errors="ignore")
    rows = [*zip(frame.index, frame[["estimate", "lower", "upper"]].to_numpy(), strict=True)]
    # A regression's coefficients have both ends, whatever side the targets' bounds are on.
    sided = asked._replace(side=TWO_SIDED) if asked.design else asked
    columns = with_intervals(words, rows, {0: "Estimate", **bound_headings(sided)})
    columns["Standard error"] = [*map(in_table, frame["se"])]
    if "pvalue" in frame:
        columns["P-value"] = [*map(p_cell, frame["pvalue"])]
    for name in fixed:
        cells = [words.label(name), f"{last_values(analysis.fit)[name]:g} (fixed)"]
        for place, column in enumerate(columns.values()):
            column.append(cells[place] if place < len(cells) else "-")
    told = (asked.percent, "Converged.", "A rise of 1")
    notes = [words.plain(note) for note in section.notes if not note.startswith(told)]
    if asked.design:
        notes.insert(0, "The distribution's own parameters are those where every term is 0.")
    title = "Coefficients" if asked.design else "Parameters"
    return Grid.of_columns(title, columns, notes, trusted=section.trusted)


def _ratios(analysis: Analysis, asked: Questions, words: Glossary) -> Iterator[tuple[str, Grid]]:
    """Not for a law of stress, whose slope has a meaning of its own."""
    if not asked.design:
        return
    laws = [x.name for x in asked.design.slopes if x.function and x.column in asked.design.stresses]
    frame = analysis.sections["fit"].frame.drop(index=laws)
    if len(frame := frame[frame["ratio"].notna()]):
        numbers = frame[["ratio", "ratio_lower", "ratio_upper"]].to_numpy()
        headings = {0: "Ratio", **bound_headings(asked, TWO_SIDED)}
        columns = with_intervals(words, [*zip(frame.index, numbers, strict=True)], headings)
        note = "A rise of 1 in a term multiplies what it acts on by its ratio."
        if frame["ratio_of"].str.startswith("odds of ").any():
            note += " For a share, such as the cured fraction, it multiplies the odds."
        yield "ratios", Grid.of_columns("Effects as ratios", columns, [note])


def _bounds(analysis: Analysis, asked: Questions, words: Glossary) -> Grid:
    """With no failures each quantity has only one end."""
    fitted, free = analysis.sections["fit"].frame, specification_of(analysis.fit).free
    ends: list[Any] = [
        (name, fitted.loc[name, ["lower", "upper"]].to_numpy(float)) for name in free
    ]
    ends += zip(asked.targets, analysis.sections["targets"].frame.to_numpy()[:, 1:3], strict=True)
    heading = f"With {asked.percent} confidence"
    columns: dict[str, list[str]] = {"Quantity": [], heading: []}
    for target, (lower, upper) in ends:
        is_share = words.is_share(target)
        least = least_percent(lower) if is_share else in_table(outward(lower, 4, is_lower=True))
        most = as_percents([upper])[0] if is_share else in_table(outward(upper, 4, is_lower=False))
        said = [f"at least {least}"] * bool(np.isfinite(lower) and lower != 0)
        said += [f"at most {most}"] * bool(upper < (1 if is_share else np.inf))
        columns["Quantity"].append(words.label(target))
        columns[heading].append(", ".join(said) or "no bound")
    return Grid.of_columns("Bounds from no failures", columns, analysis.sections["fit"].notes[:1])


def side_by_side(
    analyses: Mapping[str | None, Analysis], asked: Questions, words: Glossary, heading: str
) -> Grid:
    """A row for each group, with what a reader compares first."""
    fit = next(iter(analyses.values())).fit
    model, free = model_of(fit), specification_of(fit).free
    parameters = free if len(free) <= _MOST_PARAMETERS_COMPARED and not asked.design else ()
    inner = [glossary.taken_apart(model, target)[0] for target in asked.targets]
    firsts = (
        next((place for place, x in enumerate(inner) if isinstance(x, kind)), None)
        for kind in (Quantile, Reliability)
    )
    places = [place for place in firsts if place is not None]
    columns: dict[str, list[str]] = {}
    columns["Failed"] = [
        f"{methods.failures(x.data):,} of {as_lifetimes(x.data).n:,}" for x in analyses.values()
    ]
    for each in analyses.values():
        frame, targets = each.sections["fit"].frame, each.sections["targets"].frame.to_numpy()
        rows = [
            (k, frame.loc[k, ["estimate", "lower", "upper"]].to_numpy(float)) for k in parameters
        ]
        for target, numbers in (*rows, *((asked.targets[k], targets[k, :3]) for k in places)):
            cell = _with_its_interval(numbers, asked, is_share=words.is_share(target))
            columns.setdefault(words.label(target), []).append(cell)
    kind = "interval" if asked.side == TWO_SIDED else f"{asked.side} bound"
    note = f"Each estimate has its {asked.percent} confidence {kind} in brackets."
    # The heading is the user's, and may be that of another column too.
    names = {f"{heading} (group)" if heading in columns else heading: [*map(str, analyses)]}
    return Grid.of_columns("The groups side by side", names | columns, [note])


def _three_digits(value: float) -> str:
    return f"{value:#.3g}" if 0 < abs(value) < 99.95 else rounded(value)


def _with_its_interval(numbers: np.ndarray, asked: Questions, *, is_share: bool) -> str:
    value, lower, upper = as_percents(numbers) if is_share else map(_three_digits, numbers)
    if np.isnan(numbers[0]) or asked.side == "lower":
        least = numbers[1]
        lower = (
            least_percent(least) if is_share else _three_digits(outward(least, 3, is_lower=True))
        )
    if np.isnan(numbers[0]):
        return f"at least {lower}" if 0 < numbers[1] < np.inf else "-"
    if np.isnan(numbers[1:]).any():
        return value
    span = {"lower": f"at least {lower}", "upper": f"at most {upper}"}
    return f"{value} ({span.get(asked.side, f'{lower} to {upper}')})"
