"""Steps are refused before they start, with their size and a remedy."""

import numpy as np
import psutil
import pytest

import stagecover
from stagecover.core import Run, memory
from stagecover.core.errors import TooLarge
from stagecover.core.run import governed


@pytest.fixture(scope="module")
def crowd():
    """Every pair is within 2, which makes 400 million."""
    return stagecover.load(clients=np.random.default_rng(0).random((20_000, 2)))


@pytest.mark.parametrize(
    ("limit", "size"),
    [("2GB", 2e9), ("500 mb", 5e8), ("1.5G", 1.5e9), ("1GiB", 2**30), (0.5, 5e8), ("900b", 900)],
)
def test_a_limit_is_read_with_its_unit(limit, size):
    assert memory.to_bytes(limit) == size


@pytest.mark.parametrize("limit", ["lots", "-1GB", 0, "2 GBs", "1,5GB", 10**6, float("nan"), ""])
def test_a_doubtful_limit_is_refused(limit):
    with pytest.raises(stagecover.InputError, match="memory limit"):
        memory.to_bytes(limit)


def test_the_room_is_what_the_process_has_not_taken():
    used = psutil.Process().memory_info().rss
    assert memory.room(used / 2) == 0
    assert memory.room(used + 2e8) == pytest.approx(2e8, rel=0.2)


@pytest.mark.parametrize("solver", ["exact", "correlated-rounding", "iterative-rounding"])
@pytest.mark.parametrize("goal", [{"budget": 3}, {"radius": 2}])
def test_solvers_that_list_every_pair_refuse(crowd, solver, goal):
    result = stagecover.solve(crowd, solver=solver, memory_limit="1GB", **goal)
    assert result.status == "unknown"
    assert all(words in result.reason for words in ("GB of memory", "auto", "--memory-limit"))


def test_a_listing_that_cannot_end_in_time_is_not_begun(crowd, monkeypatch):
    monkeypatch.setattr(memory, "room", lambda _: 1e15)
    with governed(Run(time_limit=2)), pytest.raises(TooLarge, match=r"400,000,000.*--time-limit"):
        crowd.balls(2)


def test_auto_plans_and_responds_where_the_others_refuse(crowd):
    """One site within 0.01 of the middle is 0.707 from the corners, give or take that."""
    result = stagecover.solve(crowd, budget=1, memory_limit="1MB", work_limit=400)
    assert 0.68 < result.lower_bound <= result.radius < 0.72
    assert not stagecover.respond(result, crowd.clients.ids, memory_limit="1MB").cost


def test_a_solver_that_runs_out_of_memory_is_not_blamed(monkeypatch):
    from stagecover.plugins.exact.solver import Exact

    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(Exact, "optimize", exhaust)
    result = stagecover.solve(stagecover.load(clients=[(0, 0)]), budget=1, solver="exact")
    assert (result.status, "ran out of memory" in result.reason) == ("unknown", True)
