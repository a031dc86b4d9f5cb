from stagecover.plugins.saa import validated
from stagecover.testing import verify


def test_the_promise_holds_where_the_radii_are_too_many_to_list(monkeypatch):
    monkeypatch.setattr(validated, "MANY_RADII", -1)
    assert verify("saa", examples=10, failures=None)
