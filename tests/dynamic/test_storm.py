"""Galileo and Storm's JSON mean here what they mean in Storm."""

import json
from math import exp

import pytest

from converter.analysis.simulation import reference, running
from converter.analysis.simulation.planning import Planning
from converter.kernel import Budget
from faultbridge import FaultbridgeError, analyze, convert, load, loads, simulate
from tests.dynamic.examples import assert_near, native
from tests.dynamic.storm import random_tree, storm_range
from tests.support.paths import ROOT

FAULTS = ROOT / "tests" / "faults" / "dynamic"
FORMATS = {"galileo": "tree.dft", "storm": "tree.json"}
TIED = '"X" or "A" "C"; "Y" or "B" "C"; "A" lambda=1; "B" lambda=2; "C" lambda=4;'


def our_range(model, time=1):
    (top,) = analyze(model, time=time).tops
    return (top.failure_probability,) * 2 if top.exact else tuple(top.interval)


def codes(result):
    return {each.code for each in result.diagnostics}


def written(model, format, folder):
    (folder / FORMATS[format]).write_bytes(convert(model, format).content)
    return folder / FORMATS[format]


def _down(rate, repair):
    return rate / (rate + repair) * (1 - exp(-rate - repair))


@pytest.mark.parametrize(
    ("name", "time", "value", "code"),
    [
        ("pand-rare", 10, 1.79868e-7, None),
        ("fdep-fails-whole-seq", 1, 1 - exp(-1), None),
        ("csp-no-dorm", 1, (1 - exp(-1)) ** 2, "spare-dormancy"),
        ("seq-as-input", 1, 1 - exp(-1), "seq-as-gate"),
        ("erlang", 2, 0.0803014, None),
        ("mutex", 1, 0, None),
        ("res", 1, _down(0.05, 2) * _down(0.2, 2), "ignored-setting"),
        ("fraction", 1, 1 - exp(-0.5), None),
    ],
)
def test_a_file_that_was_misread_or_refused_gives_its_value(name, time, value, code):
    model = load(FAULTS / f"{name}.dft")
    assert our_range(model, time) == pytest.approx((value, value), rel=1e-5, abs=0)
    assert code is None or code in codes(model)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", ["ccf-names.rbd", "name-paren.rbd", "primary-is-others-spare.dft", "seq-over-and.dft"])
def test_storm_loads_what_is_written_and_gives_our_number(name, format, tmp_path):
    model = load(FAULTS / name)
    assert storm_range(written(model, format, tmp_path)) == pytest.approx(our_range(model), rel=1e-6)


@pytest.mark.parametrize("name", ["trigger-into-seq", "spare-used-elsewhere"])
def test_what_would_mean_something_else_in_storm_is_refused(name):
    with pytest.raises(FaultbridgeError, match="Storm would"):
        convert(load(FAULTS / f"{name}.rbd"), "galileo")


@pytest.mark.parametrize("name", ["dorm-above-1", "house-in-primary", "seq-of-one", "spare-modules-overlap"])
def test_a_file_that_storm_will_not_load_gets_a_warning(name):
    messages = [each.message for each in convert(load(FAULTS / f"{name}.rbd"), "galileo").diagnostics]
    assert any("Storm will not load" in message for message in messages)


@pytest.mark.parametrize("seed", range(25))
def test_random_trees_agree_with_storm_as_read_and_as_written(seed, tmp_path):
    (tmp_path / "given.dft").write_text(random_tree(seed))
    model, expected = load(tmp_path / "given.dft"), pytest.approx(storm_range(tmp_path / "given.dft"), abs=1e-5)
    assert our_range(model) == expected
    for format in FORMATS:
        assert storm_range(written(model, format, tmp_path)) == expected
    for format in ("rbd", "dot"):
        assert convert(model, format).proof.equivalent


@pytest.mark.skipif(not running.COMPILED, reason="needs the compiled core")
def test_both_cores_play_restrictions_and_pending_failures_alike():
    for seed in range(40):
        model = loads(random_tree(seed, ("pand", "por", "pand-excl", "por-excl")))
        plan = Planning(model, model.tops, [1, 3], Budget()).plan
        ours, theirs = (engine(plan, 1).missions(0, 10)[0] for engine in (running.Engine, reference.Engine))
        assert ours == [pytest.approx(each) for each in theirs]


@pytest.mark.parametrize(
    ("gate", "value"),
    [("por", 5 / 7), ("por<", 1 / 7), ("pand<=", 5 / 7), ("pand-excl", 1 / 7)],
)
def test_only_an_inclusive_gate_counts_a_shared_failure_as_in_order(gate, value):
    model = loads(f'toplevel "T"; "T" {gate} "X" "Y"; {TIED}')
    assert our_range(model, 20) == pytest.approx((value, value))
    assert_near(simulate(model, time=20, histories=2000).tops[0].failure_probability, value, gate)


def test_a_spare_that_gates_link_to_the_top_never_waits():
    text = "toplevel T; T and G S; G or A B; S csp C B; A lambda=1; B lambda=2 dorm=0; C lambda=0.5;"
    assert our_range(loads(text))[0] == pytest.approx((1 - exp(-2)) * (1 - exp(-0.5)))


def test_a_spare_shared_with_a_nested_gate_gets_a_warning():
    assert "storm-differs" in codes(loads("toplevel T; T wsp A G S; G wsp B S; A prob=0; B prob=0; S lambda=1 dorm=0;"))


@pytest.mark.parametrize(
    "text",
    [
        "T and A B; F fdep A B; A lambda=1 dorm=1; B lambda=1 phases=2 dorm=1;",
        "T pand A G; G or B C; A prob=0.3 dorm=1; B prob=0.3 dorm=1; C lambda=1 dorm=1;",
    ],
)
def test_where_storm_gives_another_number_there_is_a_warning(tmp_path, text):
    (tmp_path / "m.dft").write_text(f"toplevel T; {text}".replace("; ", ";\n"))
    model = load(tmp_path / "m.dft")
    assert "storm-differs" in codes(model)
    assert storm_range(tmp_path / "m.dft") != pytest.approx(our_range(model), abs=1e-3)


def test_a_file_of_release_1_keeps_the_native_rules():
    text = (FAULTS / "fdep-fails-whole-seq.dft").read_text().replace('"B";', '"B"; // faultbridge: generated', 1)
    assert our_range(loads(text)) == (0, 0)


def test_a_parameter_takes_its_value_from_set(tmp_path):
    (tmp_path / "free.dft").write_text('param x;\ntoplevel "T";\n"T" or "A";\n"A" lambda=100*x dorm=0;')
    assert analyze(tmp_path / "free.dft", time=1, set={"x": 0.01}).tops[0].failure_probability == pytest.approx(
        1 - exp(-1)
    )
    free = load(tmp_path / "free.dft")
    assert free.blocks["A"].failure_model is None and "free-parameter" in codes(free)


@pytest.mark.parametrize(
    ("law", "value"),
    [("shape=2 rate=4", 1 - exp(-1 / 16)), ("mean=0 stddev=3", 0.5), ("lambda=1 phases=2", 1 - 2 / exp(1))],
)
@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("dorm", ["", "dorm=0.5"])
def test_lifetimes_are_read_and_written(law, value, format, dorm):
    copy = loads(convert(loads(f'toplevel "T"; "T" or "A"; "A" {law} {dorm};'), format, strict=True).content)
    assert our_range(copy)[0] == pytest.approx(value)


def test_a_transient_failure_counts_only_if_it_fails_the_top(tmp_path):
    model = native("block A rate=1 transient; block B rate=1\ndiagram T = parallel(A, B)")
    path, value = written(model, "storm", tmp_path), 1 - 2 / exp(1)
    assert our_range(load(path))[0] == pytest.approx(value)
    assert_near(simulate(model, time=1, histories=2000).tops[0].failure_probability, value, "transient")
    with pytest.raises(FaultbridgeError, match="transient"):
        convert(model, "galileo")
    assert storm_range(path)[0] == pytest.approx(value)


def test_a_transient_failure_that_is_undone_triggers_nothing():
    model = native("block A rate=1 transient; block B rate=1\ntrigger F when A fails B\ndiagram T = B")
    assert our_range(model.replaced(tops=("T",)))[0] == pytest.approx(1 - exp(-1))


def test_an_unknown_key_of_the_json_is_reported():
    event = {"id": "0", "name": "A", "type": "be", "rate": 2, "coverage": 0.5}
    model = loads(json.dumps({"toplevel": "0", "nodes": [{"data": event}]}))
    assert any("coverage" in each.message for each in model.diagnostics)
