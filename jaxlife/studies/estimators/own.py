"""Estimators that a user writes, as a function of one data set."""

from __future__ import annotations

import difflib
import inspect
import reprlib
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxlife.classical.result import Fit
from jaxlife.data.rows.base import Observations
from jaxlife.engine.callables import required_arguments
from jaxlife.engine.hardware.cores import check_wanted
from jaxlife.engine.inputs import as_floats
from jaxlife.engine.seeds import Purpose, Resumed
from jaxlife.engine.streams import Streams
from jaxlife.errors import DataError, silenced, warn
from jaxlife.families.distribution import Distribution
from jaxlife.models.model import Coefficients, Model
from jaxlife.models.population import model_and_coefficients
from jaxlife.results.result import drawn
from jaxlife.status import Status
from jaxlife.studies.cells.estimands import Estimand
from jaxlife.studies.estimates import NO_ESTIMATE, RAISED, SUCCESS, Column, Estimates
from jaxlife.studies.estimators.setting import Setting

_MOST_TRIALS = 50
_BATCH_SIZE = 4096
_GENERATOR_NAMES = ("rng", "generator", "gen", "random_state")
_FORMS = (
    "It must return a distribution, a fit, a number for each target, or a mapping from the "
    "targets' labels to an estimate, (estimate, se) or (estimate, se, lower, upper)."
)
# A user's code may not be safe in threads.
_one_at_a_time = threading.RLock()


class _Answer(NamedTuple):
    """`given` has rows of four by label. The other targets are read from the `fitted` model.

    Without one, `unknown` has the returned keys that name nothing.
    """

    outcome: int
    given: dict[str, np.ndarray] = {}  # noqa: RUF012
    fitted: tuple[Model, Coefficients] | None = None
    unknown: tuple[str, ...] = ()


class Calling:
    """The `Procedure` of one function. Its first answer shows which targets it estimates."""

    def __init__(self, label: str, function: Callable[..., Any], setting: Setting) -> None:
        if (count := required_arguments(function)) > 2:
            raise DataError("The function must take a data set, and may take a random generator.")
        self._function, self._takes_generator, self._setting = function, count == 2, setting
        self._generator_keyword = None if count == 2 else _generator_keyword(function)
        self._labels = [label for estimand in setting.estimands for label in estimand.truths]
        self._model = setting.usual_model
        self._fixed = setting.fixed_values()
        self.batch_size = min(setting.batch_size, _BATCH_SIZE)
        self._first, answer = self._first_answer()
        self._estimands: list[Estimand] = []
        self._first_model = answer.fitted and answer.fitted[0]
        if answer.fitted:
            self._estimands = setting.to_fit(answer.fitted[0]).estimands
        covered = {
            *answer.given,
            *(label for estimand in self._estimands for label in estimand.truths),
        }
        self.columns: list[Column] = [
            column
            for estimand in setting.estimands
            for column in estimand.columns(label)
            if column.target in covered
        ]
        slips = self._misspellings(answer) if {*self._labels} - covered else ""
        if not self.columns:
            raise DataError(
                f"It estimates none of the targets, {', '.join(self._labels)}. {slips or _FORMS}"
            )
        if slips:
            warn(f"The estimator {label!r} leaves out a target. {slips}", stacklevel=2)

    def __call__(self, rows: Observations, seed: Resumed) -> Estimates:
        answers = []
        for place, is_degenerate in enumerate(self._degenerate(rows, seed.first)):
            check_wanted()
            if is_degenerate:
                answers.append(_Answer(int(Status.NOT_IDENTIFIABLE)))
                continue
            try:
                returned = self._call(rows, place, seed.first + place)
            except MemoryError:
                raise
            except Exception:
                answers.append(_Answer(RAISED))
            else:
                answers.append(self._read(returned))
        numbers = np.full((4, len(answers), len(self.columns)), np.nan)
        places = {column.target: place for place, column in enumerate(self.columns)}
        self._plug_in(answers, numbers[0], places)
        for row, answer in enumerate(answers):
            for label in answer.given.keys() & places.keys():
                numbers[:, row, places[label]] = answer.given[label]
        estimate, se, lower, upper = numbers
        return Estimates.of_target(estimate, se, lower, upper, [a.outcome for a in answers])

    def first_estimates(self) -> Any:
        """What stands for the code in a stored design; None if it varies from call to call."""
        simulator = self._setting.simulator
        rows = simulator.rows(self._first, self._first + 1)
        seed = Resumed(simulator.words, self._first)
        once, again = (self(rows, seed).estimate[:, 0] for _ in range(2))
        return once if np.array_equal(once, again, equal_nan=True) else None

    def _degenerate(self, rows: Observations, first: int) -> np.ndarray:
        """A function would code a factor by the levels that it sees, and estimate other things."""
        simulator = self._setting.simulator
        if not simulator.is_drawn_anew:
            return np.zeros(len(rows.size), bool)
        return simulator.degenerate(simulator.batch(rows, self._model, first), self._model)

    def _misspellings(self, answer: _Answer) -> str:
        wanted = {*self._labels, *self._model.names}
        missing = {name.lower(): name for name in wanted - {*answer.given, *self._fixed}}
        return " ".join(
            f"It returned {key!r}. Did you mean {missing[near]!r}?"
            for key in answer.unknown
            for near in difflib.get_close_matches(key.lower(), missing, n=1)
        )

    def _first_answer(self) -> tuple[int, _Answer]:
        error: Exception | None = None
        for index in range(_MOST_TRIALS):
            rows = self._setting.simulator.rows(index, index + 1)
            if self._degenerate(rows, index)[0]:
                error = error or DataError("The covariates cannot determine the model. Raise n.")
                continue
            try:
                returned = self._call(rows, 0, index)
            except Exception as raised:
                error = raised
                continue
            if returned is not None:
                return index, self._read(returned)
        how = f"The last error was {error!r}." if error else f"It returned None. {_FORMS}"
        raise DataError(
            f"It failed on each of the first {_MOST_TRIALS} data sets. {how}"
        ) from error

    def _call(self, rows: Observations, place: int, index: int) -> Any:
        simulator = self._setting.simulator
        arguments = [simulator.member(rows, place, index)]
        keywords = {}
        if self._takes_generator or self._generator_keyword:
            generator = Streams(simulator.words, Purpose.OWN_ESTIMATORS, index).generator("own")
            if self._generator_keyword:
                keywords[self._generator_keyword] = generator
            else:
                arguments.append(generator)
        with _one_at_a_time, silenced():
            return self._function(*arguments, **keywords)

    def _read(self, returned: object) -> _Answer:
        if returned is None:
            return _Answer(NO_ESTIMATE)
        if isinstance(returned, Fit) and not returned.shape:
            model, stacked = drawn(returned)
            return _Answer(int(returned.status), fitted=(model, model.named(stacked)))
        if isinstance(returned, Distribution) and not returned.batch_shape:
            return _Answer(SUCCESS, fitted=model_and_coefficients(returned))
        try:
            named = self._by_label(returned)
            given = {label: _row(value) for label, value in named.items()}
        except DataError:
            raise DataError(f"It returned {reprlib.repr(returned)}. {_FORMS}") from None
        values = self._fixed | {label: row[0] for label, row in given.items()}
        if not values.keys() >= set(self._model.names):
            keys = (key for key, _ in returned.items()) if hasattr(returned, "items") else ()
            return _Answer(SUCCESS, given, unknown=tuple(str(k) for k in keys if k not in given))
        free = {k: p.unconstrain(values[k]) for k, p in self._model.parameters.items()}
        return _Answer(SUCCESS, given, (self._model, free))

    def _by_label(self, returned: object) -> dict[str, Any]:
        if hasattr(returned, "items"):
            wanted = {*self._labels, *self._model.names}
            return {label: value for label, value in returned.items() if label in wanted}
        values = as_floats("estimate", returned).ravel()
        labels = [
            label
            for estimand in self._setting.estimands
            if estimand.coefficient not in self._fixed
            for label in estimand.truths
        ]
        if len(values) != len(labels):
            raise DataError(_FORMS)
        return dict(zip(labels, values, strict=True))

    def _plug_in(
        self, answers: list[_Answer], estimates: np.ndarray, places: Mapping[str, int]
    ) -> None:
        """Evaluate the targets at the estimates, a model at a time."""
        found = {row: answer.fitted for row, answer in enumerate(answers) if answer.fitted}
        for model in {model for model, _ in found.values()}:
            rows = [row for row, (own, _) in found.items() if own == model]
            batch = {k: np.array([found[row][1][k] for row in rows]) for k in model.names}
            # A function that chooses among families may return one without some parameter.
            for estimand in (
                each for each in self._estimands if each.coefficient in (None, *model.names)
            ):
                # A new quantity may need a new program.
                own = estimand if model == self._first_model else estimand.of(model)
                values = own.quantity.over(model, batch).reshape(len(rows), -1)
                estimates[np.ix_(rows, [places[label] for label in estimand.truths])] = values


def _generator_keyword(function: Callable[..., Any]) -> str | None:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    named = (p.name for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return next((name for name in named if name in _GENERATOR_NAMES), None)


def _row(value: object) -> np.ndarray:
    numbers = as_floats("estimate", np.nan if value is None else value).ravel()
    if len(numbers) not in (1, 2, 4):
        raise DataError(_FORMS)
    return np.concatenate([numbers, np.full(4 - len(numbers), np.nan)])
