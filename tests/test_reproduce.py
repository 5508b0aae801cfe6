"""scripts/reproduce: it agrees where it should, and catches a wrong value."""

import math
import os
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from scripts import reproduce
from scripts.reproduce import AGREES, DIFFERS, UNEXPLAINED, Row, judge

ROOT = Path(__file__).parents[1]
PAPERS = tomllib.loads(reproduce.PRINTED.read_text("utf-8"))
REASONS = PAPERS.pop("reasons")


@pytest.mark.parametrize(
    ("printed", "ours", "error", "verdict"),
    [
        ("1.250", 1.2504, 0, AGREES),
        ("1.250", 1.2506, 0, UNEXPLAINED),
        ("1.25", 1.2506, 0, AGREES),
        ("1.250", 1.28, 0.01, AGREES),
        ("1.250", 1.30, 0.01, UNEXPLAINED),
        ("1.250", math.nan, 0, UNEXPLAINED),
        ("1.250", 1.25, math.inf, UNEXPLAINED),
    ],
)
def test_agreement_is_to_the_digits_or_the_monte_carlo_error(printed, ours, error, verdict):
    assert judge(Row("Table 1", "a mle", printed, ours, error), {})[0] == verdict


def test_a_known_difference_does_not_excuse_a_wrong_value_of_ours():
    known = {"misprint": {"a se": "0.607"}}
    assert judge(Row("Table 1", "a se", "0.306", 0.6067), known) == (DIFFERS, "misprint")
    for wrong in (0.61, 0.306):
        assert judge(Row("Table 1", "a se", "0.306", wrong), known)[0] == UNEXPLAINED


@pytest.mark.parametrize("name", PAPERS)
def test_each_difference_names_one_printed_value_and_a_documented_reason(name):
    page = (ROOT / "docs" / "papers.md").read_text("utf-8")
    printed = [
        f"{subject} {statistic}" for _, subject, statistic, _ in reproduce.cells(PAPERS[name])
    ]
    for reason, values in PAPERS[name].get("differences", {}).items():
        assert REASONS[reason].lower() in page.lower()
        assert all(printed.count(quantity) == 1 for quantity in values)


def test_autocorrelation_time_matches_a_simulated_gibbs_sampler():
    # With correlation r, each coordinate of the sampler is autoregressive with coefficient r^2.
    r, thin, random = 0.95, 5, np.random.default_rng(0)
    chains = signal.lfilter([math.sqrt(1 - r**4)], [1, -(r**2)], random.normal(size=(1000, 5000)))
    kept = chains[:, ::thin]
    draws = random.multivariate_normal([0, 0], [[1, r], [r, 1]], 50_000)
    found = reproduce.gibbs_autocorrelation_time(np.exp(draws), draws[:, 0], thin)
    assert found == pytest.approx(kept.shape[1] * kept.mean(axis=1).var(), rel=0.15)


def test_an_unknown_paper_is_refused(capsys):
    assert os.access(ROOT / "scripts" / "reproduce", os.X_OK)
    with pytest.raises(SystemExit, match="2"):
        reproduce.main(["weibull"])
    assert "kwhc, nlhc, eiw, gcr, cep" in capsys.readouterr().err


@pytest.mark.slow
def test_a_paper_is_reproduced_and_wrong_values_are_caught(monkeypatch, capsys):
    few = [cell for cell in reproduce.cells(PAPERS["cep"]) if cell[1] in ("alpha", "R(2.0)")]
    monkeypatch.setattr(reproduce, "cells", lambda _: few)
    monkeypatch.setattr(reproduce, "REPLICATES", 200)
    # Coarser draws for the tolerances, to save compiling NUTS.
    monkeypatch.setattr(reproduce.Analysis, "sampled", property(lambda self: self.exact))
    assert reproduce.main(["cep"]) == 0
    assert "24 agree, 1 differ for a known reason, 0 unexplained" in capsys.readouterr().out

    # The last digit of an estimate, and a posterior mean by 1%.
    wrong = {"0.9237": "0.9238", "0.7043": "0.7113"}
    few[:] = [(*place, wrong.get(text, text)) for *place, text in few]
    assert reproduce.main(["cep"]) == 1
    caught = re.findall(r"(\S+) +\S+ +\S+ +UNEXPLAINED", capsys.readouterr().out)
    assert caught == ["0.9238", "0.7113"]
