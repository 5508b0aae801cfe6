"""Reads a study's estimators, and makes them ready for each cell."""

from __future__ import annotations

import functools
from typing import Any

from numpyro import distributions as dist

from jaxlife.bayes.estimates.losses import Loss
from jaxlife.bayes.priors.formula import is_told_by_arguments
from jaxlife.engine.callables import name_of
from jaxlife.errors import DataError, about
from jaxlife.models.declaration import ModelLike
from jaxlife.results.confidence import TWO_SIDED
from jaxlife.studies.cells import labels
from jaxlife.studies.cells.description import describe
from jaxlife.studies.estimators.bayesian import Bayes, Deciding, Rule
from jaxlife.studies.estimators.classical import Classical, Fitting
from jaxlife.studies.estimators.own import Calling
from jaxlife.studies.estimators.setting import Procedures


class Panel(Procedures):
    """The estimators of a study.

    Attributes:
        described: each one's settings, by label and in the caller's order.
        losses: those of the Bayes estimators.
        families: those that they name as their own.
    """

    def __init__(self, estimators: object, *, may_be_none: bool = False) -> None:
        super().__init__()
        self.described: dict[str, Any] = {}
        self.losses: list[Loss] = []
        self.families: list[ModelLike] = []
        self._rules_by_posterior: dict[Any, list[Rule]] = {}
        if estimators is None and may_be_none:
            return
        for key, label, given in labels.entries("estimators", estimators):
            with about(key):
                self._add(key, label, Classical(given) if isinstance(given, str) else given)

    def _add(self, key: str, label: str | None, estimator: object) -> None:
        if isinstance(estimator, Classical):
            self.families += filter(None, [estimator.family])
            label = self._enter(label or estimator._label, estimator._settings)
            self._makers[key] = functools.partial(Fitting, label, estimator)
        elif isinstance(estimator, Bayes):
            self.families += filter(None, [estimator._family])
            self._add_bayes(key, label, estimator)
        elif callable(estimator) and not isinstance(estimator, type | Loss):
            name = name_of(estimator, "own")
            label = self._enter(label or name, {"function": True})
            self._makers[key] = functools.partial(Calling, label, estimator)
        else:
            raise DataError(
                "An estimator is a method's name such as 'mle', a jl.Classical(), a jl.Bayes() or "
                f"a function of a data set, not {estimator!r}."
            )

    def _add_bayes(self, key: str, name: str | None, estimator: Bayes) -> None:
        # Probes cannot prove two such priors equal, so only the same object shares a posterior.
        opaque = tuple(
            prior
            for prior in (*estimator._priors.values(), *estimator._options.values())
            if isinstance(prior, dist.Distribution) and not is_told_by_arguments(prior)
        )
        posterior = estimator._family, repr(describe(estimator._settings)), *map(id, opaque)
        if posterior not in self._rules_by_posterior:
            rules = self._rules_by_posterior[posterior] = []
            self._makers[key] = functools.partial(Deciding, rules, estimator)
        for label, loss in zip(estimator._labels(name), estimator._losses, strict=True):
            settings = estimator._settings | {"loss": loss, "interval": estimator._interval}
            settings["side"] = estimator._side
            rule = Rule(self._enter(label, settings), loss, estimator._interval, estimator._side)
            self._rules_by_posterior[posterior].append(rule)
            if loss not in self.losses:
                self.losses.append(loss)

    def _enter(self, label: str, settings: dict[str, Any]) -> str:
        label = labels.unused(label, self.described)
        # A stored design that names no side is two-sided.
        if settings.get("side") == TWO_SIDED:
            del settings["side"]
        self.described[label] = describe(settings)
        return label
