import pytest

from stagecover.core.distances import network
from stagecover.core.model import geography
from stagecover.plugins.auto import aggregation, recourse
from stagecover.plugins.auto.master import columns, completion, problem

LOW = {
    geography: {"FEW_PAIRS": 0, "SAMPLE": 4},
    network: {"FEW_SITES": 0},
    problem: {"COMPLETE_PAIRS": 0, "SMALL_BALL": -1},
    recourse: {"WHOLE_PAIRS": 0, "CAREFUL_PAIRS": 0, "FIRST_ROWS": 2},
    completion: {"HEAVY": 0, "PILOT": 2},
}
THINNED = {problem: {"THIN_BALL": 0, "THIN_PAIRS": 0}, columns: {"RANDOM_SITES": 1, "TWINS": 1}}
COARSE = {
    problem: {"MOST_PAIRS": 60, "LEAST_PAIRS": 60},
    recourse: {"FREE_ROUNDS": (0, 0, 0), "FREE_PAIRS": 0},
}
AGGREGATED = {problem: {"MOST_PAIRS": 300, "LEAST_PAIRS": 300}, aggregation: {"SHARE": 3}}
THRESHOLDS = {
    "aggregated": [LOW, AGGREGATED],
    "complete": [],
    "rows": [LOW],
    "rows and columns": [LOW, THINNED],
    "short of memory": [LOW, THINNED, COARSE],
}


@pytest.fixture
def lower_thresholds(monkeypatch):
    """Make a small problem take the paths of a large one."""

    def lower(name):
        for changes in THRESHOLDS[name]:
            for module, values in changes.items():
                for constant, value in values.items():
                    monkeypatch.setattr(module, constant, value)

    return lower
