"""A real Dask cluster, on loopback, gives what one process gives."""

import os
import random
import sys
from unittest.mock import Mock

import pytest
from towns import LOOSE, towns

import stagecover
from stagecover import InputError

distributed = pytest.importorskip("distributed")

SAMPLERS = """
import os

calls = iter(range(10**9))

def plain(rng):
    first = int(rng.random() * 7)
    return list("abcdefgh"[first : first + 2])

def fatal(rng, spared, marker):
    # Well into a chunk of a training sample, which the worker then never finishes.
    if next(calls) == 400 and os.getpid() != spared:
        try:
            open(marker, "x").close()
        except FileExistsError:
            return plain(rng)
        os.kill(os.getpid(), 9)
    return plain(rng)

def broken(rng):
    return ["zz"]
"""


@pytest.fixture(scope="module")
def client():
    # The scheduler serves HTTP even with no dashboard, by default on a fixed port.
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as c,
        distributed.Client(c, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "model.py").write_text(SAMPLERS)
    return path


def learn(sampler, **keywords):
    return stagecover.learn(towns(), sampler, solver="outlier-reduction", **LOOSE, **keywords)


def figures(result):
    promise = result.promise | {"sampler": None}
    return result.to_dict() | {"seconds": None, "promise": promise, "threshold": result.threshold}


def test_an_address_and_a_client_give_the_result_of_one_process(client, file):
    alone = learn(f"{file}:plain", budget=5)
    address = client.scheduler.address
    assert figures(learn(f"{file}:plain", budget=5, scheduler=address)) == figures(alone)
    options = {"draws": 2200, "options": {"probability": 0.2}}
    spread = stagecover.simulate(alone, "independent", scheduler=client, **options)
    assert spread.to_dict() == stagecover.simulate(alone, "independent", **options).to_dict()


def test_a_bad_draw_on_a_worker_is_named(client, file):
    with pytest.raises(InputError, match="draw 1 of replay sample 1 with seed 0: there is no"):
        learn(f"{file}:broken", budget=5, scheduler=client)


def test_a_sampler_with_its_own_generator_is_refused(client):
    own = random.Random(0)
    with pytest.raises(InputError, match="Each Dask worker has its own copy"):
        learn(lambda rng: own.sample("abcdefgh", 2), budget=5, scheduler=client)


def test_a_worker_killed_in_a_chunk_changes_nothing(client, file, tmp_path):
    before = set(client.run(os.getpid).values())
    options = {"spared": os.getpid(), "marker": str(tmp_path / "killed")}
    result = learn(f"{file}:fatal", budget=5, sizing="proven", options=options, scheduler=client)
    assert before - set(client.run(os.getpid).values())
    assert figures(result) == figures(learn(f"{file}:plain", budget=5, sizing="proven"))


@pytest.mark.parametrize("call", ["submit", "result"])
def test_a_lost_scheduler_is_named(call, file):
    """The calls fail as those of a real client do once its scheduler has been killed."""
    dead = Mock(status="running", nthreads=dict)
    if call == "submit":
        dead.submit.side_effect = distributed.comm.CommClosedError("Stream is closed")
    else:
        lost = distributed.client.FutureCancelledError("key", "scheduler-connection-lost")
        dead.submit.return_value.result.side_effect = lost
        dead.cancel.side_effect = OSError("Timed out trying to connect")
    with pytest.raises(stagecover.StagecoverError, match="the Dask scheduler was lost"):
        learn(f"{file}:plain", budget=5, scheduler=dead)


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .distributed"):
        learn(lambda rng: [], budget=5, scheduler="never-contacted")
