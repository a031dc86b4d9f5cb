"""A cover that takes no time to solve, on which kernels are first called so that they compile."""

import numpy as np

from stagecover.core.distances.table import Table
from stagecover.core.model.places import Clients, Sites
from stagecover.core.model.problems import TwoStageProblem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.setcover.model import Cover, CoverBuilder
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.side_constraints import SideConstraints


def warm_up_problem() -> TwoStageProblem:
    """Three clients on a cycle of three sites."""
    scenarios = [Scenario("all", range(3), 0.25), Scenario("none", (), 0.75)]
    return TwoStageProblem(Clients("abc"), Sites("abc"), Table.from_matrix(np.eye(3)), scenarios)


def warm_up_cover() -> tuple[Cover, SideConstraints]:
    """That problem's cover, built and relaxed as any other is."""
    problem = warm_up_problem()
    cover, limits = CoverBuilder.of(problem).cover(0), SideConstraints.of(*problem.rules.linear)
    CoverLP(cover, limits).advance()
    return cover, limits
