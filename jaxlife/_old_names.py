"""Keeps the module paths in older pickles loadable. Nothing else may rely on them.

A pickle names each class by its module. A module that has gone is made on demand, as a table of
forwards. One whose name is still in use sets its `__getattr__` to `forwarder(__name__)`.
"""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.machinery
import sys
from collections.abc import Callable, Mapping
from types import ModuleType

_FAMILY_CORE = ("parameter", "parameterised", "tails")

# Where each module's contents now are, without the package's name.
_MOVED = {
    "bayes.chain": "bayes.nuts.chain",
    "bayes.chained": "bayes.nuts.result",
    "bayes.conflicts": "bayes.posterior.conflicts",
    "bayes.checks": "bayes.posterior.predictive.checks",
    "bayes.default_priors": "bayes.density.default_priors",
    "bayes.mixture": "bayes.stick_breaking",
    "bayes.mixture.chain": "bayes.stick_breaking.chain",
    "bayes.mixture.result": "bayes.stick_breaking.result",
    "bayes.mixture.sampling": "bayes.stick_breaking.entry",
    "bayes.mixture.sampler": "bayes.stick_breaking.runs",
    "bayes.model": "bayes.density.specification",
    "bayes.nuts": "bayes.nuts.kernel",
    "bayes.posterior": "bayes.posterior.base",
    "bayes.quadrature.integration": "bayes.quadrature.entry",
    "bayes.sampler": "bayes.nuts.runs",
    "bayes.sampling": "bayes.nuts.entry",
    "bayes.soland.inference": "bayes.soland.entry",
    "bayes.storage": "bayes.loading",
    "bayes.series": "bayes.posterior.series",
    "classical.estimator": "classical.estimators.estimator",
    "classical.fitting": "classical.entry",
    "classical.gof": "classical.fit_tests.gof",
    "classical.result": "classical.estimates.base",
    "classical.profiling": "classical.profile.profiler",
    "data.censored": "data.rows.censored",
    "data.complete": "data.rows.complete",
    "data.files": "files",
    "data.files.reader": "files.reader",
    "data.loglik": "models.loglik",
    "data.intervals": "data.rows.intervals",
    "data.records": "data.rows.records",
    "families.checker": "families.custom.checker",
    "families.custom": "families.custom.definition",
    "families.generated": "families.distribution",
    **{f"families.{name}": f"families.core.{name}" for name in _FAMILY_CORE},
    "results.status": "status",
    "results.targets": "models.targets",
    "studies.outline": "studies.storage.outline",
    "studies.simulator": "studies.cells.simulator",
}
# Named tuples that are now other classes, with the same fields in the same order.
_REPLACED = {
    ("bayes.model", "Model"): "Specification",
    ("classical.result", "Specification"): "Specification",
    ("data.censored", "Censored"): "CensoredRows",
    ("data.complete", "Complete"): "ExactRows",
    ("data.intervals", "Intervals"): "IntervalRows",
    ("data.records", "LowerRecords"): "LowerRecordRows",
    ("data.records", "UpperRecords"): "UpperRecordRows",
}


def upgraded(state: Mapping[str, object]) -> dict[str, object]:
    """The attributes of a result, or of its draws, from before there were models."""
    renamed = {"_model": "_specification", "family": "model"}
    return {renamed.get(name, name): _as_model(value) for name, value in state.items()}


def _as_model(value: object) -> object:
    """A family stood where its plain model does. No other field holds a class."""
    return _now("models.model", "Plain")(value) if isinstance(value, type) else value


def _now(module: str, name: str) -> Callable[..., object]:
    return getattr(importlib.import_module(f"jaxlife.{module}"), name)


def _stand_in(kind: Callable[..., object]) -> type:
    """Unpickling a named tuple calls its class's `__new__` with the fields."""
    return type("Replaced", (), {"__new__": lambda _, *fields: kind(*map(_as_model, fields))})


def forwarder(module: str) -> Callable[[str], object]:
    old = module.removeprefix("jaxlife.")

    def find(name: str) -> object:
        if name in (package := sys.modules["jaxlife"]).__all__:
            return getattr(package, name)
        # Pickles also name other classes, and private factories. The rest may be submodules.
        if name.startswith("__") or name[0].islower():
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        if successor := _REPLACED.get((old, name)):
            return _stand_in(_now(_MOVED[old], successor))
        return _now(_MOVED[old], name)

    return find


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(
        self, name: str, *_: object, **__: object
    ) -> importlib.machinery.ModuleSpec | None:
        if name.startswith("jaxlife.") and name.removeprefix("jaxlife.") in _MOVED:
            return importlib.machinery.ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)


def install() -> None:
    """Last in line, so that it is asked only for a module that does not exist."""
    sys.meta_path.append(_Finder())
