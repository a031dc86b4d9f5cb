"""The two problems: two stages with scenarios, and one stage with outliers."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Final, Literal, Self

import numpy as np
from attrs import Factory, evolve, field, fields, frozen

from stagecover.core.arrays import Floats, Indices, mask_of
from stagecover.core.errors import InputError
from stagecover.core.guarantee import MANY_SCENARIOS, STANDARDS
from stagecover.core.model.backdrop import Backdrop
from stagecover.core.model.choices import check_choices
from stagecover.core.model.constraints import Constraint, UniformMatroid
from stagecover.core.model.geography import Geography
from stagecover.core.model.places import Chosen
from stagecover.core.model.rules import Rules, bind, contracted
from stagecover.core.model.scenarios import Scenario, ScenarioColumn
from stagecover.core.model.standard import Standard
from stagecover.core.risk import RiskMeasure
from stagecover.core.service import Service

PROBABILITY_SLACK: Final = 1e-6


def _constraints(values: Iterable[Constraint]) -> tuple[Constraint, ...]:
    return tuple(values)


def _scenarios(values: Iterable[Scenario]) -> tuple[Scenario, ...]:
    return tuple(values)


@frozen(eq=False, slots=False, repr=False)
class Problem(Geography):
    """What a solver may ask of either problem. Clients and sites are positions, from 0.

    A plan pays for its stage-I sites, for the sites that each scenario adds, and for the clients
    that it leaves out. A `TwoStageProblem` has no penalties, and an `OutlierProblem` no scenarios.

    Attributes
    ----------
    clients, sites
        Each has `ids` and `column(header)`. Clients have `radii`, and sites a stage-I `cost`.
    scenarios : tuple of Scenario
    penalties : array of float
        For each client, the price of leaving it out.
    rules
        The stage-I constraints: `allows(sites)`, `independent(sites)`, `greedy(order)`, and the
        knapsacks' `weights` and `limits`.
    standard
        What counts as served: its `share`, `cover`, `capacity` and `tail`.
    service
        `demand(scenario)` gives its clients' demands, and `met(scenario, radius, sites)` whether
        these open sites serve it.
    notes : tuple of str
        The assumptions made in reading the data, which every output repeats.
    """

    kind: ClassVar[Literal["two-stage", "outlier"]]

    scenarios: tuple[Scenario, ...] = field(default=(), init=False)
    constraints: tuple[Constraint, ...] = field(default=(), converter=_constraints, kw_only=True)
    standard: Standard = field(factory=Standard, kw_only=True)
    scenario_columns: Mapping[str, ScenarioColumn] = field(factory=dict, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    sources: tuple[str, ...] = field(default=(), kw_only=True)
    """The files that were read, which no output may overwrite."""
    backdrop: Backdrop = field(factory=Backdrop, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        _ = self.rules, self.penalties  # so that bad input is refused here
        if self.sites.has_choices:
            check_choices(self.sites, self.constraints, self.rules)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.clients)} clients, {len(self.sites)} sites>"

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the data without the caches."""
        return {each.name: getattr(self, each.name) for each in fields(type(self))}

    def with_share(self, share: float) -> Self:
        """The same problem, where this share of each scenario's demand must be served."""
        return evolve(self, standard=evolve(self.standard, share=share))

    @cached_property
    def rules(self) -> Rules:
        return bind(self.constraints, self.sites)

    def allows(self, stage1: Indices) -> bool:
        """Whether these sites keep to the constraints and to the planner's choices."""
        sites, new = self.sites, stage1[~self.sites.existing[stage1]]
        chosen = np.isin(sites.committed, new).all() and len(sites.permitted(new)) == len(new)
        exact = sites.own_plan is None or len(new) == len(sites.committed)
        return bool(chosen) and exact and self.rules.allows(stage1)

    @property
    def residual(self) -> Self:
        """What is left to decide: the committed sites exist, and the limits have allowed for it."""
        settled = self.sites.own_plan is not None or len(self.sites.committed)
        return self._residual if settled else self

    @cached_property
    def _residual(self) -> Self:
        sites, opened = self.sites, self.sites.committed
        fixed = sites.own_plan is not None
        left = [UniformMatroid(0)] if fixed else contracted(self.rules, sites, opened)
        existing = sites.existing | mask_of(opened, len(sites))
        sites = evolve(sites, existing=existing, required=Chosen(), own_plan=None)
        return evolve(self, sites=sites, constraints=left)

    @property
    def penalties(self) -> Floats:
        return np.zeros(len(self.clients))

    @property
    def service(self) -> Service:
        """What it takes to serve a scenario."""
        return Service(self, self.standard)

    @cached_property
    def risk(self) -> RiskMeasure:
        """How the scenarios' costs add up."""
        return RiskMeasure.over(self.scenarios, self.standard.tail)

    @cached_property
    def features(self) -> frozenset[str]:
        """What a solver's `Guarantee` must accept."""
        present = {
            "client-radii": np.ptp(self.clients.radii) > 0,
            MANY_SCENARIOS: len(self.scenarios) > 1,
            "outages": any(len(scenario.outages) for scenario in self.scenarios),
        }
        found = {name for name in present if present[name]}
        return self.residual.rules.features | self.standard.features | found

    @property
    def plain(self) -> bool:
        """Whether it has no standard beyond the paper's."""
        return self.features.isdisjoint(STANDARDS)

    @cached_property
    def demand(self) -> Indices:
        """The positions of the clients with a penalty or in a scenario. `service` has amounts."""
        matters = self.penalties > 0
        for scenario in self.scenarios:
            matters[scenario.clients] = True
        return np.flatnonzero(matters)

    @cached_property
    def floor(self) -> float:
        """The radius below which there is no plan at any price."""
        return self.service.floor(self.scenarios)


@frozen(eq=False, slots=False, repr=False)
class TwoStageProblem(Problem):
    """Open sites now, and more once the scenario is known, so that every scenario is served.

    `stagecover.load` makes one. `Problem` lists its attributes.
    """

    kind: ClassVar[Literal["two-stage", "outlier"]] = "two-stage"

    scenarios: tuple[Scenario, ...] = field(
        default=Factory(lambda self: [Scenario("all", range(len(self.clients)))], takes_self=True),
        converter=_scenarios,
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        total = math.fsum(scenario.probability for scenario in self.scenarios)
        if abs(total - 1) > PROBABILITY_SLACK:
            raise InputError(f"the probabilities of the scenarios sum to {total:.9g}, not to 1")
        if len({scenario.name for scenario in self.scenarios}) < len(self.scenarios):
            raise InputError("two scenarios have the same name")
        if not all(each.fits_in(*self.distances.shape) for each in self.scenarios):
            raise InputError(
                "a scenario refers to a client or a site that the problem does not have"
            )
        standard, sites = self.standard, len(self.sites)
        if standard.cover > sites:
            raise InputError(
                f"--cover {standard.cover} needs as many different sites, but there "
                f"{'is only 1' if sites == 1 else f'are only {sites}'}"
            )
        for values, places in ((standard.capacity, self.sites), (standard.demand, self.clients)):
            if values is not None and values.shape != (len(places),):
                raise InputError(f"the standard needs one number for each {places.noun}")


@frozen(eq=False, slots=False, repr=False)
class OutlierProblem(Problem):
    """The paper's RW-Sup: pay for each site opened, and the penalty of each client left out.

    `stagecover.outliers` and the reduction make one. `Problem` lists its attributes.
    """

    kind: ClassVar[Literal["two-stage", "outlier"]] = "outlier"

    @property
    def penalties(self) -> Floats:
        if self.clients.penalty is None:
            raise InputError("the outlier problem needs a `penalty` column in the clients table")
        return self.clients.penalty
