"""CCF groups on rates and partial proof tests, against closed forms, IEC 61508-6 and SCRAM."""

import re
import subprocess
from itertools import permutations
from math import exp

import pytest
from scipy.integrate import quad

from faultbridge import FaultbridgeError, analyze, convert, curve, loads
from formats.reliability.distributions import chain_at
from formats.reliability.evaluation import Evaluator
from tests.support.paths import ROOT

RATE, BETA, TEST, OVERHAUL = 5e-7, 0.1, 8760, 87600
ARCHITECTURES = {"1oo1": (1, 1), "1oo2": (1, 2), "2oo2": (2, 2), "2oo3": (2, 3)}


def typed(architecture, coverage=1, more=""):
    needed, size = ARCHITECTURES[architecture]
    data = "rate=500FIT tested=1y" + (f" coverage={coverage} overhaul=10y" if coverage < 1 else "") + more
    channels = ", ".join("ABC"[:size])
    line = f"ccf G model=beta-factor {data} factors={BETA} members {channels}" if size > 1 else f"block A {data}"
    return loads(f"rbd 1\n{line}\ndiagram SIF = vote({needed}, {channels})")


def pfd_avg(model):
    return analyze(model, time="10y", measures=True).top("SIF").measures.mean_unavailability


def closed_form(architecture, coverage, time):
    hazard = RATE * (coverage * (time % TEST) + (1 - coverage) * time)
    own, common = exp(-(1 - BETA) * hazard), exp(-BETA * hazard)
    works = {"1oo1": own, "1oo2": 2 * own - own**2, "2oo2": own**2, "2oo3": 3 * own**2 - 2 * own**3}
    return 1 - common * works[architecture]


def iec_61508(architecture, coverage, repair):
    """Part 6, B.3.2.2 and B.3.2.5, with undetected failures only."""

    def down_time(divisor):
        return coverage * TEST / divisor + (1 - coverage) * OVERHAUL / divisor + repair

    pair = ((1 - BETA) * RATE) ** 2 * down_time(2) * down_time(3)
    single = RATE * down_time(2)
    return {"1oo1": single, "1oo2": 2 * pair + BETA * single, "2oo2": 2 * single, "2oo3": 6 * pair + BETA * single}[
        architecture
    ]


@pytest.mark.parametrize("coverage", [1, 0.9])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_pfd_avg(architecture, coverage):
    parts = (quad(lambda t: closed_form(architecture, coverage, t), n * TEST, (n + 1) * TEST)[0] for n in range(10))
    assert pfd_avg(typed(architecture, coverage)) == pytest.approx(sum(parts) / OVERHAUL, rel=1e-9)
    # The standard's 2oo2 counts a common cause twice, which adds beta / 2.
    within = 0.06 if architecture == "2oo2" else 0.04
    repaired = pfd_avg(typed(architecture, coverage, " mttr=8h"))
    assert repaired == pytest.approx(iec_61508(architecture, coverage, 8), rel=within)


def test_without_an_overhaul_missed_failures_stay():
    model = loads("rbd 1\nblock A rate=1e-5 tested=1000 coverage=0.75\ngate T = A")
    assert analyze(model, time=5400).top("T").failure_probability == pytest.approx(1 - exp(-1e-5 * (300 + 1350)))


def test_a_staggered_overhaul_falls_on_a_test():
    model = loads("rbd 1\nblock A rate=1e-5 tested=1000 first_test=300 coverage=0.5 overhaul=3000\ngate T = A")
    assert analyze(model, time=2400).top("T").failure_probability == pytest.approx(1 - exp(-1e-5 * 100))


@pytest.mark.parametrize("more", ["", "overhaul=3000", "overhaul=1000 mttr=90", "overhaul=4000 first_test=10 mttr=500"])
def test_the_chain_of_partial_tests_is_their_expression(more):
    model = loads(f"rbd 1\nblock A rate=2e-4 tested=1000 coverage=0.7 {more}\ngate T = A")
    for time in (5, 999, 1000, 1001, 3000, 3050, 7777, 12020):
        evaluator = Evaluator(model, time)
        assert chain_at(evaluator.chain("A"), time) == pytest.approx(evaluator.probabilities("A"), rel=1e-10)


def test_an_overhaul_between_tests_is_pointed_out():
    model = loads("rbd 1\nblock A rate=1e-5 tested=1000 coverage=0.5 overhaul=2500\ngate T = A")
    assert [each.code for each in model.diagnostics] == ["overhaul-between-tests"]


@pytest.mark.parametrize("calendar", ["tested=1y overhaul=2.5y", "tested=1y overhaul=2y", "tested=1week overhaul=5y"])
def test_a_partly_tested_block_fails_at_its_rate_while_it_is_up(calendar):
    model = loads(f"rbd 1\nblock A rate=2000FIT coverage=0.8 mttr=24 {calendar}\ngate T = A")
    analysis = analyze(model, time="5y", measures=True)
    measures = analysis.top().measures
    assert measures.mean_failure_frequency == pytest.approx(2e-6 * measures.mean_availability, rel=1e-8)
    assert "assumed-lifetime" not in [each.code for each in analysis.diagnostics]


PARTS = ["GLM(0, 1e-3, 0.02, t)", "exponential(2e-4, t)", "periodic-test(5e-4, 0.05, 700, 700, t)"]
PARTS.append("periodic-test(3e-4, 900, 900, t)")


@pytest.mark.parametrize(("a", "b"), list(permutations(PARTS, 2)))
@pytest.mark.parametrize(("formula", "gate"), [("1 - (1 - {0}) * (1 - {1})", "or"), ("{0} * {1}", "and")])
def test_a_formula_over_two_parts_fails_as_often_as_their_gate(a, b, formula, gate):
    blocks = f"block A q={a}; block B q={b}; block C q={formula.format(a, b)}"
    model = loads(f"rbd 1\n{blocks}\ngate Apart = {gate}(A, B)\ngate One = C")
    curves = curve(model, measure="failure_frequency", times=[10, 650, 720, 1000, 2000]).to_json()["tops"]
    assert curves[1]["failure_frequency"] == pytest.approx(curves[0]["failure_frequency"], rel=1e-9)


def test_the_mttf_of_a_group_on_rates():
    text = (ROOT / "tests/faults/numbers/ccf-mttf.rbd").read_text().replace("q=exponential(1e-4, t)", "rate=1e-4")
    mttf = analyze(loads(text), measures=True).top("T").measures.mttf
    assert mttf == pytest.approx(2 / 1.01e-4 - 1 / 1.91e-4)
    assert round(mttf) == 14566


@pytest.mark.parametrize("factors", ["MGL factors=0.1, 0.3", "alpha-factor factors=0.9, 0.07, 0.03"])
def test_each_member_keeps_its_whole_rate(factors):
    model = loads(f"rbd 1\nccf G model={factors.replace(' ', ' rate=1e-4 ', 1)} members A, B, C\ngate T = A")
    assert analyze(model, time=9000).top("T").failure_probability == pytest.approx(1 - exp(-0.9))


@pytest.mark.parametrize("data", ["rate=1e-4 initial=0.1", "lifetime=gamma shape=2 scale=9", "rate=1e-9*t", ""])
def test_data_whose_rate_cannot_be_shared_is_refused(data):
    with pytest.raises(FaultbridgeError, match="CCF group"):
        loads(f"rbd 1\nccf G model=beta-factor {data} factors=0.1 members A, B\ngate T = and(A, B)")


@pytest.mark.parametrize("target", ["rbd", "mef", "dot", "csv"])
@pytest.mark.parametrize("coverage", [1, 0.9])
def test_groups_on_rates_convert_without_loss(target, coverage):
    model = typed("2oo3", coverage, " mttr=8h")
    written = convert(model, target, strict=True)
    assert written.proof.equivalent
    assert loads(written.content).ccf_groups == model.ccf_groups


def test_an_edited_mef_file_counts_and_not_its_annotation():
    content = convert(typed("1oo2"), "mef").content
    edited = loads(content.replace(b'<float value="5e-07"/>', b'<float value="6e-07"/>', 1))
    assert not edited.ccf_groups
    assert [each.code for each in edited.diagnostics] == ["ignored-annotation"]


@pytest.mark.parametrize("coverage", [1, 0.9])
def test_scram_gets_the_closed_form_from_the_written_file(scram, tmp_path, coverage):
    convert(typed("2oo3", coverage), "mef").save(tmp_path / "sif.xml")
    command = [scram, "--probability", "true", "--mission-time", "30000", tmp_path / "sif.xml"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = re.search(r'<sum-of-products name="SIF"[^>]* probability="([^"]+)"', report)
    assert float(found[1]) == pytest.approx(closed_form("2oo3", coverage, 30000), rel=1e-5)
