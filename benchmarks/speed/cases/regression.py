"""Weibull regressions beside R's survival package: a batch of small ones, and one large one."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..regressions import simulate
from ..rows import Label, compare, insist
from ..session import Session
from ..turns import pooled
from ..worker import Answer

_SAME_LOGLIK, _SAME_SHARE_OF_ERROR = 1e-4, 1e-3


def _written(folder: str, **shape: int) -> dict[str, Any]:
    path = Path(folder) / "x".join(map(str, shape.values()))
    simulate(path, **shape)
    return {"path": str(path), **shape}


def _same_fits(ours: Answer, theirs: Answer) -> str:
    count = len(theirs["loglik"])
    insist(all(ours["converged"]), "not every fit converged")
    own = {key: np.array(ours[key][:count]) for key in ("loglik", "estimate", "se")}
    insist(np.allclose(own["loglik"], theirs["loglik"], 1e-9, _SAME_LOGLIK), "the heights differ")
    for key in ("estimate", "se"):
        gap = np.max(abs(own[key] - theirs[key]) / own["se"])
        insist(gap < _SAME_SHARE_OF_ERROR, f"a slope's {key} differs by {gap:.1g} of its error")
    return f"{len(ours['loglik']):,} fitted, and {count:,} by the peer; all match"


def batched(session: Session) -> None:
    label = Label("Batched Weibull regression, n = 200, 5 covariates", "R survreg.fit", "a fit")
    with tempfile.TemporaryDirectory() as folder:
        given = _written(folder, count=session.size(4096, 64), rows=200, columns=5)
        ours = session.ours("regressions:weibull", given | {"repeats": session.size(3, 1)})
        peer = session.peer("regression.R", given | {"fitted": session.size(1024, 16)})
        session.duel(label, ours, peer, _same_fits)


def large(session: Session) -> None:
    most = session.size(1_000_000, 4000)
    work = f"Weibull regression, {most:,} rows, 20 covariates"
    with tempfile.TemporaryDirectory() as folder:
        whole, tenth = (_written(folder, count=1, rows=n, columns=20) for n in (most, most // 10))
        shorter = session.ours("regressions:weibull", tenth | {"repeats": 3})
        ours, theirs = session.take_turns(
            session.ours("regressions:weibull", whole | {"repeats": 1}),
            {"R": session.peer("regression.R", whole), **shorter},
        )
    for each, turns in ours.items():
        answer = pooled(turns)
        label = Label(work, "R survreg", "a fit")
        session.rows.append(compare(label, each.jax, answer, pooled(theirs["R"]), _same_fits))
        label = Label(work, f"{most // 10:,} rows", "a fit", cost=True)
        session.rows.append(compare(label, each.jax, answer, pooled(theirs[each]), _converged))
        session.alone(Label(work, "", "GB"), each, answer | {"seconds": [answer.get("peak_gb")]})


def _converged(*answers: Answer) -> str:
    insist(all(all(each["converged"]) for each in answers), "a fit did not converge")
    return ""


CASES = {"regression-batched": batched, "regression-large": large}
