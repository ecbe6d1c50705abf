"""fit_many on a real Dask cluster on this machine."""

import pytest
from batch_stars import FAST, FAST_FLAGS, assert_same_rows, fatal, journal_names, star, stars

import astrobinorb as abo
from astrobinorb.batch import run
from astrobinorb.cli import main

distributed = pytest.importorskip("distributed", reason="install the dask extra")
dask = pytest.importorskip("dask")
pytestmark = pytest.mark.slow


def local_cluster(**options):
    # With no address for it, the scheduler's web server would listen on every interface.
    return distributed.LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options)


@pytest.fixture(scope="module")
def expected():
    return abo.fit_many(stars(4), workers=1, **FAST)


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(n_workers=2, threads_per_worker=2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_command_gives_the_local_table(client, expected, tmp_path):
    for name, observations in stars(4).items():
        observations.write(tmp_path / f"{name}.ecsv")
    command = ["batch", str(tmp_path), "--output", str(tmp_path / "out.ecsv"), *FAST_FLAGS]
    flags = ["--scheduler", client.scheduler.address, "--posteriors", str(tmp_path / "saved")]
    assert main(command + flags) == 0
    got = type(expected).read(tmp_path / "out.ecsv")
    numbers = [name for name in expected.colnames if expected[name].dtype.kind != "U"]
    assert_same_rows(got[numbers], expected[numbers])
    assert abo.Posterior.read(tmp_path / "saved" / got["posterior"][0]).names


def test_lost_workers_lose_no_star(client, expected, tmp_path):
    catalogue, before = stars(4) | {"doomed": fatal(star(9))}, set(client.nthreads())
    catalogue["star02"] = fatal(catalogue["star02"], tmp_path / "died")
    with pytest.warns(abo.FitWarning, match="1 failed"):
        got = abo.fit_many(catalogue, scheduler=client, output=tmp_path / "out.csv", **FAST)
    assert (tmp_path / "died").exists()
    assert before - set(client.nthreads())
    assert "worker died" in got["message"][0]
    assert_same_rows(got[1:], expected)
    assert sorted(journal_names(tmp_path / "out.csv")) == sorted(catalogue)
    assert client.status == "running"


def test_a_worker_of_another_version_stops_the_run(client, monkeypatch):
    monkeypatch.setattr("astrobinorb.batch.pools.__version__", "0.0.1")
    with pytest.raises(abo.InputError, match=r"this machine 0\.0\.1"):
        abo.fit_many(stars(1), scheduler=client, **FAST)


def test_a_run_that_loses_its_cluster_resumes_locally(expected, tmp_path, monkeypatch):
    output, keep = tmp_path / "out.ecsv", run.Run.keep
    with (
        local_cluster(n_workers=1, threads_per_worker=1) as cluster,
        monkeypatch.context() as patch,
    ):

        def keep_then_close(*arguments):
            keep(*arguments)
            cluster.close()

        patch.setattr(run.Run, "keep", keep_then_close)
        with pytest.raises(ConnectionError, match="resumes"):
            abo.fit_many(stars(40), scheduler=cluster.scheduler_address, output=output, **FAST)
    done = journal_names(output)
    assert 0 < len(done) < 40
    assert_same_rows(abo.fit_many(stars(4), output=output, workers=1, **FAST), expected)
    assert len(journal_names(output)) == len({*done, *expected["name"]})


def test_a_scheduler_must_be_an_address_or_a_client():
    with pytest.raises(abo.InputError, match="address or a Dask Client"):
        abo.fit_many(stars(1), scheduler=8786)
