"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import signal
import socket
import time

import pytest
from api_support import BOX, SMALL, VESSEL, bowl, essence, start_python, wait_until
from front_support import BOWLS

import hbbo_dsl
from hbbo_core import CheckpointError, minimize, solve
from hbbo_core.runs import remote
from hbbo_core.runs.campaign import Campaign
from hbbo_dsl.cli.solve import main

distributed = pytest.importorskip("distributed")

LOOPBACK = "127.0.0.1"
WORKER = """
    import asyncio, sys, distributed

    async def serve():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": sys.argv[2]}
        async with distributed.Worker(sys.argv[1], nthreads=1, silence_logs=50, **local) as worker:
            await worker.finished()

    asyncio.run(serve())
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    local = {"host": LOOPBACK, "protocol": "tcp", "dashboard_address": f"{LOOPBACK}:0"}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        folder = tmp_path_factory.mktemp("workers")
        workers = [start_python(WORKER, cluster.scheduler_address, folder) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()


@pytest.fixture(scope="module")
def vessel():
    return hbbo_dsl.loads(VESSEL)


def test_points_spread_over_a_cluster_give_the_serial_answer(client):
    def search(**keywords):
        return essence(minimize(lambda x: float(x @ x), BOX, max_evaluations=24, **SMALL, **keywords))

    assert (
        search(workers=client)
        == search(workers=client.get_executor())
        == search(workers=client.map)
        == search()
    )


def test_runs_of_a_function_on_a_cluster_are_checkpointed(client, tmp_path):
    def search(offset, **keywords):
        limit = {"type": "ineq", "fun": lambda x: x - 1}
        return essence(
            minimize(lambda x: float(x @ x) + offset, BOX, constraints=limit, runs=3, **SMALL, **keywords)
        )

    path = tmp_path / "saved"
    assert search(0, scheduler=client, checkpoint=path) == search(0, checkpoint=path) == search(0)
    with pytest.raises(CheckpointError, match="other values"):
        search(1, checkpoint=path)


@pytest.mark.parametrize("way", ["scheduler", "map", "executor"])
def test_ctrl_c_stops_the_runs_on_the_cluster(client, vessel, monkeypatch, way):
    monkeypatch.setattr(remote, "SECONDS_FOR_LAST_ANSWERS", 60)
    monkeypatch.setattr(remote.tempfile, "gettempdir", lambda: "/no/such/folder")  # as if on other machines

    def is_searching():
        import sys

        return any(frame.f_code.co_name == "_advance" for frame in sys._current_frames().values())

    def interrupt(*_):
        if any(client.run(is_searching).values()):
            os.kill(os.getpid(), signal.SIGINT)

    endless = {"method": "hbbo", "options": {"hbbo.generations": 10**12}}
    place = {"scheduler": client}
    if way != "scheduler":
        place = {"workers": client.map if way == "map" else client.get_executor()}
    result = solve(vessel, **endless, runs=6, **place, progress=interrupt)
    assert (result.stop, result.success) == ("interrupted", True)
    wait_until(lambda: not any(client.run(is_searching).values()))


def test_a_killed_worker_changes_no_result(client, vessel):
    victims = [*client.run(os.getpid).values()][:1]
    shares = []

    def kill_one(share, _best):
        if victims and share > 0:
            os.kill(victims.pop(), signal.SIGKILL)
            shares.append(share)

    keywords = {"method": "hbbo", "runs": 40, "options": {"hbbo.generations": 1000}}
    spread = solve(vessel, scheduler=client.scheduler.address, progress=kill_one, **keywords)
    assert 0 < shares[0] < 1
    assert len(client.nthreads()) == 1
    assert essence(spread) == essence(solve(vessel, jobs=1, **keywords))


def test_a_scheduler_that_does_not_answer_is_named(vessel, monkeypatch):
    monkeypatch.setattr(remote, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))  # ours, but not listening
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            solve(vessel, scheduler=f"tcp://{LOOPBACK}:{held.getsockname()[1]}")


def threaded_cluster(protocol):
    local = {"host": LOOPBACK, "protocol": "tcp"} if protocol == "tcp" else {}
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=4, processes=False, dashboard_address=f"{LOOPBACK}:0", **local
    )


class Simulation:
    def __call__(self, x):
        self.design = x
        time.sleep(0.002)
        return bowl(self.design)


@pytest.mark.parametrize("protocol", ["tcp", "inproc"])
def test_the_threads_of_a_worker_never_share_an_objective(protocol):
    keywords = {"method": "hbbo", "max_evaluations": 40, "runs": 3}
    alone = essence(minimize(Simulation(), BOX, **keywords))
    with threaded_cluster(protocol) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        assert essence(minimize(Simulation(), BOX, workers=client, **keywords)) == alone
        assert essence(minimize(Simulation(), BOX, scheduler=client, **keywords)) == alone


def test_the_command_reports_the_runs_of_a_cluster_that_goes_away(capsys, monkeypatch):
    monkeypatch.setattr(Campaign, "attend", lambda campaign: any(campaign.outcomes) and cluster.close())
    with threaded_cluster("tcp") as cluster:
        flags = (
            f"g07 --json --runs 900 --effort inf --time-limit 0.05 --scheduler {cluster.scheduler_address}"
        )
        assert main(flags.split()) == 2
    out, err = capsys.readouterr()
    assert err.endswith("error: the Dask cluster went away before the work was finished\n")
    assert 0 < len(json.loads(out)["runs"]) < 900


def test_points_on_a_cluster_that_goes_away():
    with (
        threaded_cluster("tcp") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(ConnectionError, match="went away") as caught,
    ):
        minimize(bowl, BOX, **SMALL, workers=client, callback=lambda _: client.close())
    assert caught.value.partial_result.nfev == 8


def test_fronts_from_a_cluster_are_the_serial_ones(client):
    problem = hbbo_dsl.loads(BOWLS)
    assert essence(solve(problem, runs=2, scheduler=client)) == essence(solve(problem, runs=2))
