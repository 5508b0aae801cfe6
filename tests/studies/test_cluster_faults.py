"""What a study does when its cluster is amiss. The workers are threads of this process."""

import contextlib
import threading
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import jaxlife as jl
from jaxlife.cli.main import app
from jaxlife.engine import precision
from jaxlife.engine.hardware import devices
from jaxlife.studies.running import cluster as clusters
from jaxlife.studies.storage.folder import Folder

DESIGN = {"truth": jl.Exponential(2.0), "n": 4, "replications": 40, "chunk_size": 5}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "silence_logs": 50}
    with (
        contextlib.ExitStack() as closing,
        LocalCluster(
            protocol="tcp://", worker_dashboard_address="127.0.0.1:0", **LOOPBACK, **options
        ) as cluster,
        Client(cluster, set_as_default=False, timeout=2) as client,
    ):
        yield client
        # Or closing would wait half a minute for a scheduler that is gone.
        closing.enter_context(dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}))


def after_the_first_chunk(monkeypatch, action):
    add, actions = Folder.add, [action]
    monkeypatch.setattr(Folder, "add", lambda *given: (add(*given), actions and actions.pop()()))


@pytest.mark.slow
def test_the_client_keeps_off_its_gpu(client, monkeypatch, tmp_path):
    of_platform, gpu, used = devices._of_platform, SimpleNamespace(platform="gpu"), set()
    monkeypatch.setattr(devices, "_of_platform", lambda name: of_platform(name) if name else [gpu])
    enter, caller = precision.OwnSettings.__enter__, threading.current_thread()

    def watched(settings):
        used.add((threading.current_thread() is caller, devices.chosen()[0].platform))
        enter(settings)

    monkeypatch.setattr(precision.OwnSettings, "__enter__", watched)
    options = {"estimators": lambda x: jl.Exponential(x.mean()), "targets": jl.Reliability(1.0)}
    jl.study(**DESIGN, **options, client=client, device="cpu", out=tmp_path / "out")
    (design := tmp_path / "design.toml").write_text(
        'truth = "exponential(2)"\nn = 4\nreplications = 3'
    )
    command = ["study", str(design), "--scheduler", client.scheduler.address, "--device", "cpu"]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert used == {(True, "cpu"), (False, "cpu")}


def test_a_worker_with_another_version_is_refused(client, monkeypatch, tmp_path):
    task_for = clusters._task_for
    monkeypatch.setattr(clusters, "_task_for", lambda _: task_for("99"))
    with pytest.raises(jl.DataError, match=f"Every worker needs .* One on .* has {jl.__version__}"):
        jl.study(**DESIGN, client=client, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_lost_scheduler_is_named_and_the_study_resumes(client, monkeypatch, tmp_path):
    after_the_first_chunk(monkeypatch, lambda: client.sync(client.cluster.scheduler.close))
    with pytest.raises(ConnectionError, match=r"(?s)scheduler is lost.*chunks are safe"):
        jl.study(**DESIGN, client=client, out=tmp_path)
    with pytest.raises(ConnectionError, match="scheduler is lost"):
        jl.study(**DESIGN, client=client)
    assert jl.study(**DESIGN, out=tmp_path).table()["used"].tolist() == [40]


def test_dropped_tasks_are_no_bare_cancellation(client, monkeypatch):
    submit = clusters.Cluster.submit

    def dropped(self, span):
        future = submit(self, span)
        client.cancel(self._packed)
        return future

    monkeypatch.setattr(clusters.Cluster, "submit", dropped)
    with pytest.raises(ConnectionError, match="dropped the study's tasks"):
        jl.study(**DESIGN, client=client)


def test_losing_the_last_worker_is_said_once_and_a_new_one_goes_on(
    client, monkeypatch, tmp_path, caplog
):
    def scale(count):
        client.cluster.scale(count)
        client.cluster.sync(client.cluster._correct_state)

    monkeypatch.setattr(clusters, "_SECONDS_BETWEEN_COUNTS", 0)
    after_the_first_chunk(monkeypatch, lambda: scale(0))
    monkeypatch.setattr(clusters._log, "filters", [lambda _: scale(1) or True])
    result = jl.study(**DESIGN, client=client, out=tmp_path, progress=False)
    assert [each.message for each in caplog.records if each.name == "jaxlife"] == [
        "The cluster has no workers. The study is waiting for one."
    ]
    assert result.table()["used"].tolist() == [40]
