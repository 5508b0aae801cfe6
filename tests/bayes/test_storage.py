import json
import pickle
from pathlib import Path

import arviz
import h5py
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxlife as jl
from tests.support import define

STORED = Path(__file__).parents[1] / "stored" / "posteriors-1"
# What each posterior gave before it was saved.
RECORDED = json.loads((STORED / "estimates.json").read_text())


@pytest.mark.parametrize("name", RECORDED)
def test_format_1_opens_whole_and_survives_another_save(name, tmp_path):
    first = jl.load_posterior(STORED / f"{name}.nc")
    first.save(tmp_path / "again.nc", log_likelihood=False)
    for posterior in (
        first,
        jl.load_posterior(tmp_path / "again.nc"),
        pickle.loads(pickle.dumps(first)),
    ):
        expected = RECORDED[name]
        assert np.array_equal(posterior.status, expected["status"])
        assert np.array_equal(posterior.n, expected["n"])
        assert posterior.priors == expected["priors"]
        for parameter, mean in expected["means"].items():
            assert np.allclose(posterior.decision(parameter).estimate, mean, rtol=1e-12)
        assert posterior.message == first.message


@pytest.mark.parametrize("name", ["nuts", "quadrature"])
def test_format_2_keeps_its_priors_and_their_sway(name):
    folder = STORED.with_name("posteriors-2")
    posterior = jl.load_posterior(folder / f"{name}.nc")
    expected = json.loads((folder / "estimates.json").read_text())[name]
    for each in (posterior, pickle.loads(pickle.dumps(posterior))):
        assert each.priors == expected["priors"]
        for parameter, sensitivity in expected["sensitivity"].items():
            assert np.allclose(each.prior_sensitivity(parameter), sensitivity, rtol=1e-9)


def one_cell(family="gcr", **grid):
    grid = grid or {"beta": 0.5, "lam": 1.5, "alpha": dist.Gamma(2, 1)}
    return jl.soland([0.5, 1.0, 3.0], family=family, **grid)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_arviz_reads_the_file(tmp_path):
    posterior = one_cell()
    posterior.save(tmp_path / "p.nc")
    read = arviz.from_netcdf(str(tmp_path / "p.nc"))
    assert np.array_equal(read["posterior"]["alpha"], posterior.draws["alpha"])
    assert np.array_equal(read["log_likelihood"]["lifetime"], posterior.pointwise_loglik())
    assert np.array_equal(read["observed_data"]["time"], [0.5, 1.0, 3.0])


@pytest.mark.slow
def test_a_family_of_ones_own_must_be_passed_to_load(tmp_path):
    mine = define(logsf=lambda self, t: -self.a * t)
    posterior = jl.integrate(mine, [0.5, 1.0, 3.0], priors={"a": dist.Gamma(2, 1)})
    posterior.save(tmp_path / "p.nc")
    with pytest.raises(jl.DataError, match="pass that class as family="):
        jl.load_posterior(tmp_path / "p.nc")
    assert jl.load_posterior(tmp_path / "p.nc", family=mine).estimate("a") == pytest.approx(5 / 5.5)


def test_a_file_that_cannot_be_read_says_why(tmp_path):
    path, whole = tmp_path / "p.nc", (STORED / "soland.nc").read_bytes()
    for content in (b"", b"time\n1\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(
            jl.DataError, match="not a posterior saved by jaxlife, or it is damaged"
        ):
            jl.load_posterior(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file["jaxlife"].attrs["format_version"] = 99
    with pytest.raises(jl.DataError, match="format version 99"):
        jl.load_posterior(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.nc").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left on device.*p\.nc"):
        one_cell().save(tmp_path / "p.nc", log_likelihood=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
