"""The trials catch each part of the method when it is taken out."""

import itertools

import numpy as np
import pytest

from stagecover.core.sampling.observations import Observations
from stagecover.core.sampling.threshold import Threshold
from stagecover.plugins.saa import sizes, threshold
from stagecover.plugins.saa.request import Request
from stagecover.registry import Plugin
from stagecover.testing.plugin_test import PluginTest
from stagecover.testing.sampling.checks import CHECKS
from stagecover.testing.verdicts import Violation


def run_check(catalog, plugin, name):
    CHECKS[plugin.kind][name](PluginTest(plugin, catalog, plugin.kind, examples=20, seed=0))


def keep_all_ties(monkeypatch):
    monkeypatch.setattr(threshold, "threshold_at", lambda top: Threshold(top.costs[0], 1.0))


def drop_all_ties(monkeypatch):
    monkeypatch.setattr(threshold, "threshold_at", lambda top: Threshold(top.costs[0], 0.0))


def compare_costs_alone(monkeypatch):
    def discarded(self, limit):
        return self.costs > (np.inf if limit is None else limit.cost)

    monkeypatch.setattr(Observations, "discarded", discarded)


def never_discard(monkeypatch):
    monkeypatch.setattr(threshold, "threshold_at", lambda top: None)


def trust_one_sample(monkeypatch):
    monkeypatch.setattr(sizes, "rounds_for", lambda risk: 1)
    monkeypatch.setattr("stagecover.plugins.saa.validated.rounds_for", lambda risk: 0)
    monkeypatch.setattr("stagecover.plugins.saa.validated.MAX_RAISES", 0)


@pytest.mark.parametrize(
    ("damage", "check", "words"),
    [
        (keep_all_ties, "tie-at-the-budget-proven", "the expected cost is 2.975"),
        (drop_all_ties, "tied-costs-proven", "70.00% of events go unserved"),
        (compare_costs_alone, "evaluation-agrees", "discard rate"),
        (never_discard, "unseen-catastrophe-proven", "the expected cost is 101"),
        (never_discard, "unseen-catastrophe-validated", "the expected cost is 101"),
    ],
)
def test_a_missing_part_is_caught(catalog, monkeypatch, damage, check, words):
    damage(monkeypatch)
    with pytest.raises(Violation, match=words):
        run_check(catalog, catalog.find("saa"), check)


def test_the_verify_command_fails_without_the_tie_break(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    keep_all_ties(monkeypatch)
    few = {name: check for name, check in CHECKS["black-box"].items() if name.startswith("tie-")}
    monkeypatch.setitem(CHECKS, "black-box", few)
    verified = cli("verify", "saa", "--examples", 20)
    assert verified.exit_code == 1
    assert "broke its promise" in verified.stdout


def test_plain_averaging_is_caught_given_enough_trials(catalog, monkeypatch):
    trust_one_sample(monkeypatch)
    test = PluginTest(catalog.find("saa"), catalog, "black-box", examples=300, seed=0)
    with pytest.raises(Violation, match="the best radius is 1, where at least 9"):
        CHECKS["black-box"]["affordable-catastrophe-validated"](test)


def sampler(factory):
    return Plugin(api=1, name="mine", kind="sampler", summary="", factory=factory)


def test_a_sampler_with_a_memory_is_caught(catalog):
    def factory(problem):
        calls = itertools.count()
        return lambda rng: problem.clients.ids[: next(calls) % 3]

    with pytest.raises(Violation, match="same seed gave other draws"):
        run_check(catalog, sampler(factory), "draws-follow-the-seed")


def test_a_sampler_that_confuses_positions_with_ids_is_caught(catalog):
    with pytest.raises(ValueError, match="no client with the id '0'"):
        run_check(catalog, sampler(lambda problem: lambda rng: [0]), "draws-are-valid")


def test_a_sample_budget_with_no_margin_is_caught(catalog, monkeypatch):
    whole = property(lambda request: (1 + request.accuracy.epsilon) * request.goal.budget)
    monkeypatch.setattr(Request, "sample_budget", whole)
    test = PluginTest(catalog.find("bounded-saa"), catalog, "black-box", examples=200, seed=0)
    with pytest.raises(Violation, match="the expected cost is 5,"):
        CHECKS["black-box"]["just-too-dear-proven"](test)
