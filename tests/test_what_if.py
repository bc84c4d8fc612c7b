"""--set, against closed forms."""

import math

import pytest

import faultbridge
from faultbridge import FaultbridgeError

PLANT = """rbd 1
parameter L = 1e-4
block Pump rate=L
block Spare q=0.2
block V.1 q=0.01
ccf G model=beta-factor q=0.01 factors=0.1 members A, B
diagram Pumps = parallel(Pump, Spare)
diagram Sensors = parallel(A, B)
diagram Plant = series(Pumps, V.1)
"""


def analysed(top, changes):
    return faultbridge.analyze(faultbridge.loads(PLANT), top=top, time=8760, set=changes)


@pytest.mark.parametrize(
    ("top", "changes", "expected"),
    [
        ("Pumps", {"Pump": 0.5}, 0.1),
        ("Pumps", {"Pump": "50%"}, 0.1),
        ("Pumps", {"Pump": True}, 0.2),
        ("Pumps", {"Pump": "FALSE"}, 0),
        ("Pumps", {"L": 1e-3}, 0.2 * -math.expm1(-8.76)),
        ("Pumps", {"L": "2/y"}, 0.2 * -math.expm1(-2)),
        ("Pumps", {"Pump.rate": "2e-3/y"}, 0.2 * -math.expm1(-2e-3)),
        ("Pumps", {"Pump.mtbf": "1y"}, 0.2 * -math.expm1(-1)),
        ("Pumps", {"Pump.mttr": 10}, 0.2 * 1e-4 / 0.1001),
        ("Pumps", {"Pump": "rate=1e-5"}, 0.2 * -math.expm1(-0.0876)),
        ("Pumps", {"Pump": {"rate": 1e-5}}, 0.2 * -math.expm1(-0.0876)),
        ("Plant", {"Pumps": False, "V.1": 0.3}, 0.3),
        ("Sensors", {"A": True}, 1 - 0.991 * 0.999),
    ],
)
def test_figures(top, changes, expected):
    assert analysed(top, changes).top(top).failure_probability == pytest.approx(expected, rel=1e-9)


def test_an_event_set_true_leaves_the_cut_sets_and_the_result_says_so():
    result = analysed("Plant", {"Pump": True})
    assert {each.blocks for each in result.top("Plant").cut_sets} == {("Spare",), ("V.1",)}
    assert any(each.code == "what-if" and "Pump = true" in each.message for each in result.diagnostics)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"Pmp": 1}, 'Did you mean "Pump"'),
        ({"Pump": 2}, "outside"),
        ({"Pump": "maybe"}, "true, false"),
        ({"Pump": "5/y"}, "Pump.rate="),
        ({"Pump.colour": 1}, "no figure"),
        ({"Spare.mttr": 8}, "no place"),
        ({"A": 0.0005}, "below the 0.001 of its common causes"),
        ({"A": "lifetime=gamma shape=2 scale=9"}, "takes a probability"),
        ({"A": 0.1, "[A]": 0.2}, "Leave one out"),
        ({"G": True}, "Fix a member"),
        ({"G": "lifetime=gamma shape=2 scale=9"}, "takes a probability, or a rate"),
        ({"G.beta": 2}, "outside"),
        ({"G.beta": "true"}, "takes numbers"),
        ({"H.tested": 1}, 'no event, gate or parameter "H"'),
        ({"L": "3y"}, "unit"),
    ],
)
def test_refusals(changes, said):
    with pytest.raises(FaultbridgeError, match=said):
        analysed("Plant", changes)


@pytest.mark.parametrize(
    ("changes", "common", "a", "b"),
    [
        ({"G": 0.2}, 0.02, 0.18, 0.18),
        ({"G": "q=exponential(1e-4, t)"}, *(share * -math.expm1(-0.876) for share in (0.1, 0.9, 0.9))),
        ({"A": "rate=1e-4"}, 0.001, 1 - math.exp(-0.876) / 0.999, 0.009),
        ({"G.beta": "50%"}, 0.005, 0.005, 0.005),
        ({"G": 0.2, "G.beta": 0.5, "A": True}, 0.1, 1, 0.1),
        ({"A": 0.3}, 0.001, 0.299 / 0.999, 0.009),
        ({"A": 1, "B": 0.5}, 0.001, 1, 0.499 / 0.999),
        ({"[A B]": False, "[B]": 0.5}, 0, 0.009, 0.5),
    ],
)
def test_a_group_a_member_and_a_common_cause(changes, common, a, b):
    found = analysed("Sensors", changes).top().failure_probability
    assert found == pytest.approx(common + (1 - common) * a * b, rel=1e-12)


@pytest.mark.parametrize("view", ["diagram T = parallel(A, B)", "gate T = and(A, B)"])
@pytest.mark.parametrize(
    ("changes", "common", "a", "b"),
    [
        ({"T.tested": "300h"}, 1e-5 * 100, 9e-5 * 100, 9e-5 * 100),
        ({"T.rate": 2e-4, "T.beta": 0.5}, 1e-4 * 700, 1e-4 * 700, 1e-4 * 700),
        ({"T": {"rate": 1e-3}}, 1e-4 * 700, 9e-4 * 700, 9e-4 * 700),
        ({"A.rate": 5e-4}, 1e-5 * 700, 4.9e-4 * 700, 9e-5 * 700),
        ({"A.tested": 300, "B": False}, 0, 0, 0),
        ({"A.tested": 300, "T.rate": 2e-4}, 2e-5 * 700, 1.8e-4 * 100, 1.8e-4 * 700),
        ({"[A B].tested": 300}, 1e-5 * 100, 9e-5 * 700, 9e-5 * 700),
    ],
)
def test_a_group_on_rates_that_has_the_name_of_a_gate(view, changes, common, a, b):
    """The expected values are each event's hazard since its last test."""
    text = f"rbd 1\nccf T model=beta-factor rate=1e-4 tested=1000 factors=0.1 members A, B\n{view}"
    found = faultbridge.analyze(faultbridge.loads(text), time=700, set=changes).top("T").failure_probability
    assert found == pytest.approx(1 - math.exp(-common) * (1 - math.expm1(-a) * math.expm1(-b)), rel=1e-10)


@pytest.mark.parametrize("target", ["rbd", "mef", "dot", "csv"])
def test_a_changed_member_has_the_probability_that_was_set_and_converts(target):
    text = "rbd 1\nccf G model=MGL q=0.01 factors=0.1, 0.3 members A, B, C\ngate T = atleast(2, A, B, C)\ngate One = A"
    changed = faultbridge.loads(text).with_data({"A": 0.25})
    again = faultbridge.loads(faultbridge.convert(changed, target).content)
    assert faultbridge.analyze(again).top("One").failure_probability == pytest.approx(0.25, rel=1e-12)
