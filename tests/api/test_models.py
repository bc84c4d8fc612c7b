"""Building, reading and changing a model from Python."""

import io
import math
import pickle
from itertools import product

import networkx
import numpy
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyeda.boolalg import bdd, expr

import faultbridge
from faultbridge import ArgumentError, DiagramBuilder, FaultbridgeError, FaultTreeBuilder, analyze, diff, load, loads
from tests.support import enumeration
from tests.support.paths import EXPECTED, SAMPLES
from tests.support.strategies import models

FUEL = SAMPLES / "fuel.rbd"
PUMPS = loads(
    "rbd 1\nparameter v = 0.01\nblock V q=v\nccf P model=beta-factor q=0.1 factors=0.2 members A, B\n"
    "diagram Pumps = parallel(A, B)\ndiagram T = series(V, Pumps)"
)


def failure(model, **options):
    return analyze(model, **options).top().failure_probability


def test_a_model_is_a_container_of_its_names():
    model = load(FUEL)
    assert ("A" in model, "Fuel" in model, "a" in model, len(model)) == (True, True, False, 6)
    assert (sorted(model), model["A"].label) == (["A", "B1", "B2", "C1", "C2", "Fuel"], model.blocks["A"].notes.label)
    assert pickle.loads(pickle.dumps(model)) == model == loads(FUEL.read_text()) != model.with_data({"A": 0.5})
    with pytest.raises(KeyError, match='Did you mean "Fuel"'):
        model["fuel"]
    with pytest.raises(AttributeError):
        model.name = "other"


def test_an_open_file_is_a_model_and_finds_its_companions(tmp_path):
    faultbridge.save(FUEL, tmp_path / "f.ftl")
    expected = pytest.approx(EXPECTED["static"]["fuel"]["failure_probability"])
    with open(tmp_path / "f.ftl", "rb") as binary, open(FUEL) as text:
        for each in (binary, text, io.StringIO(FUEL.read_text()), io.BytesIO(FUEL.read_bytes()), str(FUEL), [FUEL]):
            assert failure(each) == expected
    with pytest.raises(FaultbridgeError, match="closed file"):
        load(binary)


def test_a_fault_tree_is_built():
    tree = FaultTreeBuilder("Plant")
    tree.parameter("lam", 1e-3)
    pumps = [tree.basic_event("A", rate="lam"), tree.basic_event("B", mttf="1000 h"), tree.basic_event("C", 0.5)]
    tree.gate(
        "T",
        "or",
        [tree.gate("Vote", "atleast", pumps, k=2), tree.house_event("Off"), tree.basic_event("V", reliability=0.99)],
    )
    q = 1 - math.exp(-0.1)
    assert failure(tree.build(), time=100) == pytest.approx(1 - 0.99 * (1 - (q * q + q * (1 - q))))
    assert (tree.build("Vote").tops, tree.build()["Vote"].kind, tree.build()["Vote"].k) == (("Vote",), "atleast", 2)


def test_a_diagram_is_built():
    diagram = DiagramBuilder()
    for name in "ABCDE":
        diagram.block(name, q=0.1)
    diagram.links("Bridge", [("in", "A", "B", "out"), ("in", "C", "D", "out")], two_way=[("A", "E", "C")])
    diagram.ccf_group("G", ["X", "Y", "Z"], 0.1, [0.0])
    diagram.series("T", [diagram.k_out_of_n("Vote", 2, ["X", "Y", "Z"]), diagram.parallel("P", ["A", "B"])])
    result, p = analyze(diagram.build()), 0.9
    assert result.top("T").success_probability == pytest.approx((3 * p**2 - 2 * p**3) * 0.99)
    assert set(result.top("Bridge").cut_sets[0].blocks) in ({"A", "C"}, {"B", "D"})


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda tree: tree.basic_event("A", rat=1), 'Did you mean "rate"'),
        (lambda tree: tree.basic_event("A", p=0.9), 'cannot have the data "p"'),
        (lambda tree: tree.basic_event("A", 0.1, rate=1), "both a probability and rate"),
        (lambda tree: tree.basic_event("A", q=0.1, rate=1), "one probability, or one failure rate"),
        (lambda tree: tree.basic_event("A", math.nan), "finite number"),
        (lambda tree: tree.basic_event(7), "name must be text"),
        (lambda tree: tree.gate("G", "vote", ["A"]), "must be one of"),
        (lambda tree: tree.gate("G", "atleast", ["A"]), "Give k"),
        (lambda tree: tree.gate("T", "or", [tree.basic_event("A", 2)]), r"outside \[0, 1\]"),
        (lambda tree: tree.gate("T", "or", [tree.basic_event("Pump"), "Pumb"]), 'Did you mean "Pump"'),
        (lambda tree: tree.gate("T", "or", ["T"]), "depends on itself"),
    ],
)
def test_a_builder_refuses_with_the_cause(action, cause):
    tree = FaultTreeBuilder()
    with pytest.raises(FaultbridgeError, match=cause):
        action(tree)
        tree.build()


@given(models(), st.data())
def test_fixing_events_selects_the_states_that_agree(model, data):
    public, top = faultbridge.to_tree(model) if model.gates else faultbridge.to_diagram(model), model.tops[0]
    fixed = data.draw(st.dictionaries(st.sampled_from(sorted(model.blocks)), st.booleans()))
    free, occurred = set(model.blocks) - set(fixed), {name for name, state in fixed.items() if state}
    expected = {
        state & free for state in enumeration.failing_states(model, top, model.blocks) if state - free == occurred
    }
    assert enumeration.failing_states(public.with_data(fixed), top, free) == expected


@pytest.mark.parametrize(
    ("changes", "pumps", "valve"),
    [
        ({}, 0.02 + 0.98 * 0.08**2, 0.01),
        ({"v": 0.5}, 0.02 + 0.98 * 0.08**2, 0.5),
        (pandas.Series({"V": 0.25}), 0.02 + 0.98 * 0.08**2, 0.25),
        ({"A": numpy.True_, "V": {"rate": 1e-3, "mission": 10}}, 1 - 0.98 * 0.92, 1 - math.exp(-0.01)),
        ({"Pumps": False}, 0, 0.01),
        ({"Pumps": True}, 1, 0.01),
    ],
)
def test_what_if(changes, pumps, valve):
    assert failure(PUMPS.with_data(changes)) == pytest.approx(1 - (1 - pumps) * (1 - valve))
    assert PUMPS.parameters["v"].value == 0.01


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Pump": 1}, 'Did you mean "Pumps"'),
        ({"V": 1.5}, "outside"),
        ({"v": 2}, "outside"),
        ({"A": 0.0}, "common causes"),
        ({"T": 0.5}, "True or False"),
        ({"V": "x"}, "number"),
        ({"v": True}, "parameter"),
        (["V"], "mapping"),
    ],
)
def test_a_change_that_means_nothing_is_refused(changes, cause):
    with pytest.raises(FaultbridgeError, match=cause):
        PUMPS.with_data(changes)


@given(models())
def test_the_tree_view_has_one_connective_in_each_gate(model):
    tree, top = faultbridge.to_tree(model), model.tops[0]
    assert all(gate.kind != "formula" and set(gate.inputs) <= set(tree) for gate in tree.gates.values())
    assert enumeration.failing_states(tree, top, model.blocks) == enumeration.failing_states(model, top, model.blocks)


@given(models())
def test_a_model_goes_through_networkx_and_pyeda(model):
    top, blocks = model.tops[0], sorted(model.blocks)
    failing = enumeration.failing_states(model, top, blocks)
    again = faultbridge.from_networkx(faultbridge.to_networkx(model))
    assert (enumeration.failing_states(again, top, blocks), again.blocks) == (failing, model.blocks)
    function = faultbridge.to_pyeda(model, top=top)
    for values in product((0, 1), repeat=len(blocks)):
        state = frozenset(name for name, value in zip(blocks, values, strict=True) if value)
        assert function.restrict(dict(zip(map(expr.exprvar, blocks), values, strict=True))).is_one() == (
            state in failing
        )
    for each in (function, bdd.expr2bdd(function)):
        assert enumeration.failing_states(faultbridge.from_pyeda(each), "Top", blocks) == failing


def test_pyeda_connectives_that_we_lack():
    a, b, c = map(expr.exprvar, "abc")
    data = {"a": 0.1, "b": 0.2, "c": 0.3}
    assert failure(faultbridge.from_pyeda(expr.Equal(a, b, c), data=data)) == pytest.approx(0.006 + 0.9 * 0.8 * 0.7)
    assert failure(faultbridge.from_pyeda(expr.ITE(a, b, ~c), data=data)) == pytest.approx(0.02 + 0.9 * 0.7)


def test_data_survives_networkx_and_an_edit_there_counts():
    for model in (load(SAMPLES / "fuel-tested.rbd"), PUMPS):
        assert failure(faultbridge.from_networkx(faultbridge.to_networkx(model))) == pytest.approx(failure(model))
    graph = faultbridge.to_networkx(PUMPS)
    graph.nodes["V"]["probability"] = 1
    with pytest.raises(FaultbridgeError, match="disagree"):
        faultbridge.from_networkx(graph)
    del graph.nodes["V"]["failure_model"]
    assert failure(faultbridge.from_networkx(graph)) == 1


def test_a_network_from_networkx():
    bridge, p = networkx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]), 0.9
    networkx.set_edge_attributes(bridge, 0.1, "q")
    model = faultbridge.from_networkx(bridge, source=0, target=3, perfect_nodes=True)
    assert 1 - failure(model) == pytest.approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)
    assert diff(model, faultbridge.to_tree(model)).equivalent
    with pytest.raises(FaultbridgeError, match=r"source=\.\.\. and target="):
        faultbridge.from_networkx(bridge)
    with pytest.raises(ArgumentError):
        faultbridge.from_networkx({0: 1})
