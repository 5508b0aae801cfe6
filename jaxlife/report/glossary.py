"""Plain words for what the library writes as symbols: models, coefficients, targets and columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from jaxlife.errors import listed
from jaxlife.families.core.parameter import TIME
from jaxlife.families.distribution import Family
from jaxlife.models import by_cause
from jaxlife.models.by_cause import CumulativeIncidence
from jaxlife.models.contrasts import AccelerationFactor
from jaxlife.models.model import Model
from jaxlife.models.quantities import Functional, as_quantity
from jaxlife.models.survivors import ConditionalReliability, RemainingLife
from jaxlife.models.targets import Hazard, Mean, Quantile, Reliability, RestrictedMean, points_of
from jaxlife.report.subject import Questions
from jaxlife.report.wording import as_given, capitalised

_PEOPLE = "weibull|cauchy|lindley|chen|rayleigh|lomax|gompertz|kumaraswamy|prentice"
_FAMILIES = {"loglogistic": "log-logistic", "burr12": "Burr XII", "half_cauchy": "half-Cauchy"}
_FAMILIES |= {name: name.upper() for name in ("kwhc", "nlhc", "eiw", "gcr", "cep")}
_ACTS_ON = {"aft": "life", "ph": "the hazard", "po": "the odds of failure"}
# The library's notes call its columns by their names in a data frame.
_COLUMNS = (
    (r"hpd_lower and hpd_upper bound the (.*?) HPD interval", r"Intervals are \1 HPD ones"),
    (r"\bpvalue comes\b", "P-values come"),
    (r"\bz and pvalue are Wald's", "So are the p-values"),
    (r"\bknown_parameters is the papers' p-value, which", "The papers' p-value"),
    (r"\bp_positive is the", "“Above 0” is the"),
    (
        r"\bloglik is that without the term, and delta_aic what",
        "The log-likelihood is that without the term, and the rise in AIC is what",
    ),
    (r"\bcommon_shape tests", "“Common shape” tests"),
    (r"\brelation tests", "“Relation” tests"),
    (r"\band both is\b", "and “Both” is"),
    (r"^incidence is the fitted share that", "The fitted share is that which"),
    (r"\band observed is\b", "and “Observed” is"),
    (r"\b(?:aft\.)(\S+) is the activation", r"The coefficient of \1 is the activation"),
    (r"\bEvery family has the terms of .*", "Every distribution has the same terms."),
    (r"\bpvalue\b", "p-value"),
)


def of_family(family: Family | str) -> str:
    """As in "inverse Weibull". A structure keeps its brackets."""

    def word(found: re.Match[str]) -> str:
        plain = _FAMILIES.get(found[0], found[0].replace("_", " "))
        return re.sub(_PEOPLE, lambda name: name[0].capitalize(), plain)

    name = family if isinstance(family, str) else family.name
    return re.sub(r"[a-z]\w*", word, name)


def of_distribution(model: Model) -> str:
    """As in "Weibull", or "Weibull for wear and gamma for shock"."""
    families = [of_family(each.family) for each in model.strata]
    return (
        _by_cause(dict(zip(model.causes, families, strict=True))) if model.causes else families[0]
    )


def of_ranked(name: str) -> str:
    """A row of a ranking, which names competing risks as a series system."""
    if not name.startswith("series("):
        return of_family(name)
    pairs = re.findall(r"(.+?): (\w+(?:\(.*?\))?)(?:, |$)", name[len("series(") : -1])
    return _by_cause({cause: of_family(family) for cause, family in pairs})


def _by_cause(families: Mapping[str, str]) -> str:
    if len({*families.values()}) == 1:
        return f"{next(iter(families.values()))} for each failure mode"
    return listed([f"{family} for {cause}" for cause, family in families.items()])


def of_model(model: Model) -> str:
    """With what its covariates act on."""
    owner = f"{model.causes[0]}." if model.causes else ""
    own = [x.name.removeprefix(owner) for x in model.terms if x.name.startswith(owner)]
    terms: dict[str, list[str]] = {}
    for acts_on, _, term in (name.partition(".") for name in own):
        terms.setdefault(_ACTS_ON.get(acts_on, acts_on), []).append(term)
    effects = [f"{what} depends on {listed(names)}" for what, names in terms.items()]
    return of_distribution(model) + f", in which {'; '.join(effects)}" * bool(effects)


def taken_apart(model: Model, target: Any) -> tuple[Any, str, str]:
    """A target of one distribution, with the words for its causes and for its covariates."""
    quantity, place = as_quantity(model, target), ""
    if isinstance(quantity, Functional):
        # A discrete family swaps a target for its own version, whose kind would be lost.
        target, place = quantity.target if quantity.place else target, quantity.place
    target, _, causes = by_cause.taken_apart(target)
    return target, causes, place


def is_share(target: object) -> bool:
    return isinstance(target, Reliability | CumulativeIncidence | ConditionalReliability)


def is_cured_share(target: object) -> bool:
    return isinstance(target, Reliability) and bool(points_of(target) == float("inf"))


def is_life(target: object) -> bool:
    return isinstance(target, Quantile | Mean | RestrictedMean | RemainingLife)


def first_life(model: Model, targets: Sequence[Any]) -> int | None:
    """The place of the first B-life, by which groups are compared."""
    inner = (taken_apart(model, target)[0] for target in targets)
    return next((place for place, x in enumerate(inner) if isinstance(x, Quantile)), None)


def b_life(share: float) -> str:
    return "median life" if share == 0.5 else f"B{100 * share:.10g} life"


class Glossary:
    """The words of one model and its targets, in the unit of its times."""

    def __init__(self, model: Model, asked: Questions) -> None:
        self._model, self._asked = model, asked
        # A parameter's bare name is an ordinary word, or a symbol that needs none.
        dotted = [name for name in (*model.names, *(x.name for x in model.terms)) if "." in name]
        self._words = {name: self.phrase(name) for name in dotted}
        self._words |= {x.name: self.phrase(x) for x in asked.targets if not isinstance(x, str)}
        self._words = {k: x for k, x in self._words.items() if not k.isalpha()}
        if model.causes:
            self._words[model.family.name] = of_distribution(model)
        if model.causes or model.slopes:
            self._words[model.name] = "the model"

    def phrase(self, target: Any) -> str:
        """For the middle of a sentence."""
        if isinstance(target, str):
            return self._coefficient(target)
        inner, causes, place = taken_apart(self._model, target)
        return self.of_one_distribution(inner) + causes + re.sub("^ at ", " for ", place)

    def label(self, target: Any) -> str:
        """For a row or a column, with the unit."""
        phrase, unit = self.phrase(target), self.unit(target)
        # A user's own column or cause may come first, and keeps its case.
        is_ours = not isinstance(target, str) or target in ("shape", "scale", "rate", "cured")
        return (capitalised(phrase) if is_ours else phrase) + f" ({unit})" * bool(unit)

    def unit(self, target: Any) -> str:
        unit = self._asked.unit
        if isinstance(target, str):
            parameter = self._model.parameters.get(target)
            return unit if parameter and parameter.unit is TIME else ""
        inner = taken_apart(self._model, target)[0]
        if isinstance(inner, Hazard):
            return self._asked.per_unit
        return unit if is_life(inner) else ""

    def is_share(self, target: Any) -> bool:
        return not isinstance(target, str) and is_share(taken_apart(self._model, target)[0])

    def plain(self, note: str) -> str:
        """One of the library's sentences, with words for its symbols."""
        for pattern, words in _COLUMNS:
            note = re.sub(pattern, words, note)
        if not self._words:
            return note
        names = "|".join(map(re.escape, sorted(self._words, key=len, reverse=True)))
        return re.sub(rf"(?<![\w.])(?:{names})(?!\w)", lambda x: self._words[x[0]], note)

    def _time(self, target: Any) -> str:
        time = as_given(points_of(target))
        return self._asked.with_unit(time) if self._asked.unit else f"time {time}"

    def of_one_distribution(self, target: Any) -> str:
        match target:
            case Quantile():
                return b_life(float(points_of(target)))
            case Mean():
                return "mean life"
            case RestrictedMean():
                return f"mean life up to {self._time(target)}"
            case Reliability() if is_cured_share(target):
                return "share that never fails"
            case Reliability():
                return f"reliability at {self._time(target)}"
            case ConditionalReliability():
                more = self._asked.with_unit(as_given(points_of(target)))
                return f"reliability for a further {more} at age {as_given(target.age)}"
            case RemainingLife():
                life = "mean life" if target.p is None else b_life(target.p)
                return f"remaining {life} at age {as_given(points_of(target))}"
            case Hazard():
                return f"failure rate at {self._time(target)}"
            case CumulativeIncidence():
                when = f"by {self._time(target)}" if points_of(target) < float("inf") else "ever"
                return f"share that fails from {by_cause.cause_of(target)} {when}"
            case AccelerationFactor():
                return target.name.replace("acceleration", "acceleration factor", 1)
        return re.sub(r"\bQ\(([\d.e-]+)\)", lambda x: b_life(float(x[1])), target.name)

    def _coefficient(self, name: str) -> str:
        """As in "sex=male, on life", or "wear: shape"."""
        owners = (cause for cause in self._model.causes if name.startswith(f"{cause}."))
        cause = max(owners, key=len, default=None)
        own = name.removeprefix(f"{cause}.") if cause else name
        if name in self._model.slopes or any(name == each.name for each in self._model.terms):
            acts_on, _, term = own.partition(".")
            term = re.sub(r"\[T\.(.*?)\](?=:|$)", r"=\1", term)
            own = f"{term}, on {_ACTS_ON.get(acts_on, acts_on)}"
        return f"{cause}: {own}" if cause else own
