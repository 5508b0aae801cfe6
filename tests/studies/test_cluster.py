import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli.main import app
from tests.support import examples, quietly

pytestmark = pytest.mark.slow
RELEASED = Path(__file__).parents[1] / "stored" / "examples-1" / "scripts" / "local_cluster.txt"
# While the two are the same, they make one test.
SCRIPTS = {
    RELEASED.read_text().strip(): "first release",
    examples("docs/studies.md", "py").partition("from dask_jobqueue")[0].strip(): "today",
}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_device_is_the_workers_to_find(client):
    design = {"truth": jl.Exponential(1.0), "n": 3, "replications": 2, "client": client}
    with pytest.raises(jl.DataError, match="With a client, device must name a platform"):
        jl.study(**design, device=jax.devices()[0])
    with pytest.raises(jl.DataError, match="device is 'abacus'"):
        jl.study(**design, device="abacus")


def test_a_users_family_survives_the_death_of_a_worker(client, tmp_path):
    class Mine(jl.CustomDistribution):
        a = jl.parameter()

        def logsf(self, t):
            return -self.a * jnp.expm1(t)

    def unhurried(x):
        time.sleep(0.003)
        return 1 / x.mean()

    design = {
        "truth": Mine(1.5),
        "n": [5, 8],
        "estimators": ["mle", unhurried],
        "replications": 400,
    }
    victim, finished_at_death = min(client.run(os.getpid).values()), []

    def kill_midway():
        for _ in range(20_000):
            if (finished := len(list(tmp_path.glob("chunks/*.parquet")))) >= 10:
                os.kill(victim, signal.SIGKILL)
                finished_at_death.append(finished)
                return
            time.sleep(0.01)

    threading.Thread(target=kill_midway, daemon=True).start()
    spread = quietly(jl.study, **design, client=client, out=tmp_path, chunk_size=10)
    assert finished_at_death[0] < 60
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(spread.table(), quietly(jl.study, **design).table(), rtol=1e-9)


def test_the_command_runs_on_a_scheduler(client, tmp_path):
    design = tmp_path / "design.toml"
    design.write_text('truth = "exponential(2)"\nn = 5\nreplications = 40')
    arguments = [
        "study",
        str(design),
        "--scheduler",
        client.scheduler.address,
        "--json",
    ]
    (row,) = json.loads(CliRunner().invoke(app, arguments).stdout)["table"]
    here = jl.study(jl.Exponential(2.0), n=5, replications=40).table()
    assert row["mse"] == pytest.approx(here["mse"][0], rel=1e-9)


def test_what_cannot_be_sent_is_refused(client):
    lock = threading.Lock()
    with pytest.raises(jl.DataError, match="cannot be sent to the workers"):
        jl.study(jl.Exponential(2.0), n=5, estimators=lambda x: lock and x.mean(), client=client)


@pytest.mark.parametrize("script", SCRIPTS, ids=SCRIPTS.get)
def test_the_manuals_local_cluster_runs(script, tmp_path):
    (tmp_path / "local.py").write_text(script)
    subprocess.run([sys.executable, "local.py"], cwd=tmp_path, check=True, timeout=600)
    row = jl.load_study(tmp_path / "runs" / "local").table().iloc[0]
    assert row["used"] == 10_000
    assert row["mse"] == pytest.approx(2**2 / 50, abs=4 * row["mse_mcse"])
