"""Point estimates for a batch, and for one data set a call, against loops in the peers."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import jaxlife as jl
from jaxlife.engine.precision import float64
from jaxlife.families.core.parameter import Pilot
from jaxlife.families.core.unit_free import from_unit_free

from ..ours import as_data
from ..peers.numpy_curves import reliability_and_hazard
from ..rows import Label, insist
from ..session import Session
from ..turns import part, pooled
from ..worker import Answer
from ..workloads import CENSORED, GCR, SAMPLE_SIZE, WEIBULL

_BATCH, _SINGLE_CALLS = 4096, 200
_LEAST_SHARE, _SAME_ESTIMATE, _SAME_ERROR, _SAME_OBJECTIVE = 0.95, 0.01, 0.05, 1e-6


class Peer(NamedTuple):
    """It fits the batch's first `count` data sets."""

    name: str
    program: str
    count: int
    gradient: bool = False
    apart: bool = False


@dataclass(frozen=True)
class Fits:
    """`checked` is a parameter with no unit, whose estimate and standard error are compared."""

    title: str
    truth: jl.Distribution
    checked: str
    peers: tuple[Peer, ...]
    n: int = SAMPLE_SIZE
    method: str = "mle"
    scheme: str = "complete"
    fixed: Mapping[str, float] = field(default_factory=dict)
    single_calls: bool = False

    def __call__(self, session: Session) -> None:
        time, event = self._simulate(session.size(_BATCH, 256))
        model = {"family": self.truth.name, "scheme": self.scheme}
        data = {"time": time, "event": event}
        options = {"method": self.method, "fixed": self.fixed}
        effort = {"repeats": session.size(3, 1), "one": session.size(_SINGLE_CALLS, 20)}
        effort["one"] *= self.single_calls
        peers = {}
        for peer in self.peers:
            count = session.size(peer.count, min(peer.count // 4, 256))
            given = {key: values[:count] for key, values in data.items()}
            given |= {"start": self._first_start(**given)}
            given |= {"method": self.method, "checked": self.checked, "gradient": peer.gradient}
            peers[peer.name] = session.peer(peer.program, model | given, apart=peer.apart)
        sides = session.ours("ours:fits", model | data | effort | {"options": options})
        ours, theirs = session.take_turns(sides, peers)

        check = functools.partial(self._check, time)
        works = {"batch": f"Batched {self.title}"}
        if self.single_calls:
            works["one"] = f"One call, {self.title}"
        for name, turns in theirs.items():
            for key, work in works.items():
                own = {each: pooled(part(answers, key)) for each, answers in ours.items()}
                session.against(Label(work, name, "a fit"), own, pooled(turns), check)

    def _simulate(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        if self.scheme == "censored":
            data = CENSORED.simulate(self.truth, self.n, shape=count, seed=0)
            return data.time, data.event.astype(int)
        if self.scheme == "records":
            records = jl.schemes.LowerRecords().simulate(self.truth, self.n, shape=count, seed=0)
            time = records.values
        else:
            time = self.truth.sample((count, self.n), seed=0)
        return time, np.ones(time.shape, int)

    def _first_start(self, time: np.ndarray, event: np.ndarray) -> dict[str, np.ndarray]:
        """jaxlife's own, for times over their geometric mean. The peers get it for nothing."""
        family, y = type(self.truth), np.log(time)
        y -= y.mean(axis=1, keepdims=True)
        spread = np.maximum(y.std(axis=1), y.std(axis=1, where=event == 1))
        zero = np.zeros(len(time))
        with float64():
            first = from_unit_free(family, family._starts(Pilot(zero, spread))[0], {}, zero)
            start = {name: np.exp(first._free(name)) + zero for name in family.parameter_names}
        if self.method == "mle":
            # jaxlife solves for a power at every step, so the peers start from its best value.
            for name, parameter in family._parameters.items():
                if parameter.power_of:
                    d = family(**{key: value[:, None] for key, value in start.items()})
                    logs = getattr(d, f"log{parameter.power_of}")(np.exp(y))
                    total = logs[:, -1] if self.scheme == "records" else logs.sum(axis=1)
                    start[name] *= self.n / -total
        return {name: value for name, value in start.items() if name not in self.fixed}

    def _objective(self, time: np.ndarray, ours: Answer) -> np.ndarray:
        """As in optim.R."""
        if self.method == "mle":
            return -np.array(ours["loglik"][: len(time)])
        names = self.truth.parameter_names
        columns = (np.array(ours["params"][name])[: len(time), None] for name in names)
        sf, _ = reliability_and_hazard(*columns, np.sort(time))
        if self.method == "mps":
            return -np.log(-np.diff(sf, prepend=1, append=0)).sum(axis=1)
        above = np.arange(self.n, 0, -1)
        expected = above / (self.n + 1) if self.method == "lse" else (above - 0.5) / self.n
        return 6 * ((sf - expected) ** 2).sum(axis=1)

    def _check(self, time: np.ndarray, ours: Answer, theirs: Answer) -> str:
        count = min(len(ours["converged"]), len(theirs["estimate"]))
        time, found = time[:count], np.array(ours["converged"][:count])
        objective, estimate, se = (
            np.array(theirs[key][:count], float) for key in ("objective", "estimate", "se")
        )
        same = abs(estimate / ours["params"][self.checked][:count] - 1) < _SAME_ESTIMATE
        with_errors = np.isfinite(se).any()
        if with_errors:
            same &= abs(se / ours["se"][self.checked][:count] - 1) < _SAME_ERROR
        insist(found.mean() > 0.5, f"jaxlife has an estimate for only {found.mean():.0%}")
        share = same[found].mean()
        insist(share >= _LEAST_SHARE, f"only {share:.1%} of the estimates match")

        better = found & (objective < self._objective(time, ours) - _SAME_OBJECTIVE)
        if self.method == "mle" and (doubtful := better | ~found).any():
            # A peer may climb toward a limit of the family, which is no estimate, but not past it.
            data = as_data(self.scheme, time[doubtful], np.ones_like(time[doubtful]))
            limits = jl.fit(self.truth.name, data, fixed=self.fixed).limits().values()
            highest = functools.reduce(np.fmax, limits, -np.inf)
            better[doubtful] = -objective[doubtful] > highest + _SAME_OBJECTIVE
        insist(not better.any(), f"the peer has a better optimum for {better.sum()} of {count}")
        return (
            f"{len(ours['converged']):,} data sets, of which the peer fits "
            f"{len(theirs['estimate']):,}{'' if with_errors else ' with no standard errors'}; "
            f"{1 - np.mean(ours['converged']):.1%} have no estimate; {share:.1%} of the rest match"
        )


_OPTIM = (Peer("R optim", "optim.R", 1024),)
_BY_HAND = Peer("R optim, hand-derived gradient", "optim.R", 1024, gradient=True)
_WEIBULL_PEERS = (
    Peer("R survreg.fit", "survreg.R", _BATCH),
    Peer("SciPy", "python_fits:scipy_weibull", 64),
    Peer("SurPyval", "python_fits:surpyval_weibull", 64, apart=True),
    Peer("lifelines", "python_fits:lifelines_weibull", 40, apart=True),
)
_GCR_PEERS = (*_OPTIM, _BY_HAND, Peer("SciPy", "python_fits:scipy_gcr", 100))
# Each truth is near its paper's fit.
KWHC, _NLHC = jl.family("kwhc")(1.33, 2.43, 10.3), jl.family("nlhc")(0.774, 1.38)
_CEP, _EIW = jl.family("cep")(0.924, 0.394, 3.58), jl.family("eiw")(2.0, 1.0, 3.0)

CASES: dict[str, Any] = {
    "mle-gcr": Fits("MLE, gcr", GCR, "lam", _GCR_PEERS, single_calls=True),
    "mle-kwhc": Fits("MLE, kwhc", KWHC, "alpha", _OPTIM),
    "mle-nlhc": Fits("MLE, nlhc", _NLHC, "theta", _OPTIM),
    "mle-cep": Fits("MLE, cep", _CEP, "alpha", _OPTIM),
    "mle-eiw": Fits(
        "MLE, eiw, 12 records", _EIW, "gamma", _OPTIM, 12, "mle", "records", {"beta": 1.0}
    ),
    "mle-gcr-20": Fits("MLE, gcr, n = 20", GCR, "lam", _OPTIM, n=20),
    "mle-weibull": Fits(
        "MLE, weibull, 30% censored",
        WEIBULL,
        "shape",
        _WEIBULL_PEERS,
        scheme="censored",
        single_calls=True,
    ),
    **{
        method: Fits(f"{method}, gcr", GCR, "lam", _OPTIM, method=method)
        for method in ("lse", "cvm", "mps")
    },
}
