import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad

from converter.analysis.time_dependent import mttf
from faultbridge import analyze, convert, curve, load, loads
from formats.notation.values import format_value
from formats.reliability.closed_forms import expression_of
from tests.support.cli import run
from tests.support.paths import EXPECTED, SAMPLES
from tests.timed.oracle import LOGICS, PARTS, Joint, measured, model_of, text_of


def close(value, digits=8):
    return approx(value, rel=10**-digits, abs=0)


def one_block(failure_model, time):
    return measured(f"block A {failure_model}\ndiagram Top = A", time)


@pytest.mark.parametrize("name", EXPECTED["timed"])
@pytest.mark.parametrize("route", [(), ("mef",), ("mef", "rbd")])
def test_the_standards_cases_also_through_mef(name, route):
    expected, model = dict(EXPECTED["timed"][name]), load(SAMPLES / f"{name}.rbd")
    for format in route:
        model = loads(convert(model, format).content)
    top = analyze(model, time=expected["time"], measures=True).to_json()["tops"][0]
    assert top["failure_probability"] == close(expected.pop("failure_probability"))
    assert {key: top["measures"][key] for key in expected} == close(expected)


@settings(max_examples=40)
@given(st.tuples(PARTS, PARTS, PARTS), st.sampled_from(list(LOGICS)), st.sampled_from([130, 60, 10]))
def test_every_measure_against_the_chain_of_the_whole(parts, logic, time):
    if all(" q=0." in part.text for part in parts):
        return
    joint, found = Joint(parts, logic), measured(text_of(parts, logic), time)
    expected = joint.measures(time) | joint.long_run()
    assert {key: found[key] for key in expected} == approx(expected, rel=1e-7, abs=1e-11)
    assert found["reliability_method"] == "exact"


def test_the_mean_is_not_that_of_the_blocks_means():
    x = 1e-4 * 1000
    found = measured("block A rate=1e-4 tested=1000\nblock B rate=1e-4 tested=1000\ndiagram T = parallel(A, B)", 5000)
    assert found["mean_unavailability"] == close(1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x))
    assert found["steady_unavailability"] == close(found["mean_unavailability"])
    assert (found["test_period"], found["sil_pfd"], found["sil_pfh"]) == (1000, 2, 1)


def test_a_quick_repair_after_a_rare_test_is_not_missed():
    rate, repair, interval = 1e-9, 50.0, 1e5
    found = one_block(f"rate={rate} repair={repair} tested={interval}", 2 * interval)
    instant = one_block(f"rate={rate} tested={interval}", 2 * interval)
    extra_hours = (found["mean_unavailability"] - instant["mean_unavailability"]) * 2 * interval
    assert extra_hours == close(rate * interval / repair, 3)


def test_up_and_down_times_of_a_repaired_pair():
    found = measured("block A rate=1e-9 repair=1\nblock B rate=1e-9 repair=1\ndiagram T = parallel(A, B)", 1000)
    assert found["mean_down_time"] == close(0.5)
    assert found["mean_up_time"] == close((2e-9 + 1) / 2e-18)
    assert found["mttf"] == close((3e-9 + 1) / 2e-18)
    assert found["unreliability"] == close(2e-18 * 999, 6)


@pytest.mark.parametrize(("shape", "shift"), [(0.05, 0), (0.3, 0), (0.5, 100), (1, 0), (2.5, 0), (8, 300)])
def test_weibull(shape, shift):
    found, age = one_block(f"q=Weibull(1000, {shape}, {shift}, t)", 800), (800 - shift) / 1000
    assert found["vesely_rate"] == close(shape / 1000 * age ** (shape - 1))
    assert found["mttf"] == close(shift + 1000 * math.gamma(1 + 1 / shape))
    mean = quad(lambda t: -math.expm1(-((t / 1000) ** shape)), 0, 800 - shift, epsabs=0, epsrel=1e-11)[0] / 800
    assert found["mean_unavailability"] == close(mean)
    assert found["reliability"] == found["availability"]


def test_a_pole_in_the_failure_density_is_integrated():
    found = measured("block A q=Weibull(1000, 0.5, 0, t)\nblock B rate=0.01 repair=0.1\ndiagram T = series(A, B)", 100)

    def frequency(root):  # t = root * root removes the pole
        t = root * root
        return math.exp(-root / 1000**0.5) * (10 + math.exp(-0.11 * t)) / 11 * (1000**-0.5 + 0.02 * root)

    assert found["expected_failures"] == close(quad(frequency, 0, 10, epsrel=1e-12)[0])


@pytest.mark.parametrize(
    "spelling", ["q=1 - exp(-1e-3 * t)", "p=exp(-t / 1000)", "p=pow(exp(-1e-3), t)", "q=Weibull(1000, 1, 0, t)"]
)
def test_spellings_of_one_lifetime_agree(spelling):
    found, expected = one_block(spelling, 700), one_block("rate=1e-3", 700)
    keys = [key for key, value in expected.items() if isinstance(value, float)]
    assert [found[key] for key in keys] == approx([expected[key] for key in keys], rel=1e-8)


def test_a_standby_keeps_its_measures_as_a_bare_expression():
    model = load(SAMPLES / "standby.rbd")
    found = one_block(f"q={format_value(expression_of(model, 'Pair'))}", 1000)
    k = 1e-3 + 5e-5 + 1e-4
    assert found["mttf"] == close(1 / 1e-3 + 1e-3 / k / 2e-3)
    assert found["failure_frequency"] == close(
        1e-3 * math.exp(-1) + (k * math.exp(-1000 * k) - 2e-3 * math.exp(-2)) / 0.85
    )


def test_steps_in_an_expression_are_found():
    found = one_block("q=ite(and(gt(t, 100.2), leq(t, 100.3)), 0.5, 0)", 8760)
    assert found["mean_unavailability"] == close(0.05 / 8760)
    assert found["expected_failures"] == close(0.5)
    assert found["reliability"] == close(0.5)


def test_a_sawtooth_written_with_mod_is_a_tested_block():
    found, expected = one_block("q=exponential(1e-3, mod(t, 70))", 1000), one_block("rate=1e-3 tested=70", 1000)
    for key in ("mean_unavailability", "expected_failures", "reliability", "mttf"):
        assert found[key] == close(expected[key], 6)
    assert "no limit or period" in found["undefined"]["steady_unavailability"]


def test_common_causes_of_tested_blocks():
    failure_model = "periodic-test(1e-4, 1000, 1000, t)"
    found = measured(
        f"ccf G model=beta-factor q={failure_model} factors=0.1 members A, B\ndiagram T = parallel(A, B)", 3000
    )

    def down(t):
        q = -math.expm1(-1e-4 * t)
        return 1 - (1 - 0.1 * q) * (1 - (0.9 * q) ** 2)

    assert found["mean_unavailability"] == close(quad(down, 0, 1000, epsrel=1e-12)[0] / 1000)
    assert found["steady_unavailability"] == close(found["mean_unavailability"])
    assert found["expected_failures"] == close(3 * down(1000))
    assert found["reliability"] == close((1 - down(1000)) ** 3)
    assert found["mttf"] is None


def test_a_large_repaired_system_gets_the_labelled_vesely_approximation():
    blocks = "".join(f"block {side}{n} rate=1e-3 repair=0.5\n" for n in range(8) for side in "AB")
    text = f"{blocks}diagram T = series({', '.join(f'parallel(A{n}, B{n})' for n in range(8))})"
    found = measured(text, 1000)

    def rate(t):
        q = 1e-3 / 0.501 * -math.expm1(-0.501 * t)
        return 8 * 2 * q * (1 - q) * 1e-3 / (1 - q * q)

    hazard = quad(rate, 0, 100, epsrel=1e-12)[0]
    assert (found["reliability_method"], found["mttf_method"]) == ("vesely_approximation",) * 2
    assert found["reliability"] == close(math.exp(-hazard - 900 * rate(100)))
    assert found["mttf"] == close(100 + math.exp(-hazard) / rate(100), 4)
    assert b"reliability (Vesely approximation)" in curve(model_of(text), measure="reliability").to_csv()


@pytest.mark.parametrize(
    ("failure_model", "key", "reason"),
    [
        ("q=0.1", "failure_frequency", "has a failure rate"),
        ("q=0.1", "mttf", "has a failure rate"),
        ("rate=1e-3", "mean_down_time", "no longer goes down and up"),
        ("rate=10", "vesely_rate", "surely down"),
        ("q=0.5 * exp(-t / 100)", "failure_frequency", "not how often"),
        ("q=0.5 * exp(-t / 100)", "reliability", "not how often"),
        ("q=0.01 * (1 - exp(-0.1 * t))", "failure_frequency", "not how often"),
        ("q=t / (1 + t)", "mttf", "falls so slowly"),
        ("q=1e-4 * t", "mttf", "outside [0, 1]"),
        ("rate=1e-3 tested=1e-4", "mean_unavailability", "100,000 test dates"),
    ],
)
def test_an_undefined_measure_says_why(failure_model, key, reason):
    found = one_block(failure_model, 100)
    assert found[key] is None
    assert reason in found["undefined"][key]
    assert found["unavailability"] is not None


def test_a_block_that_may_last_for_ever_has_an_infinite_mttf():
    assert measured("block A rate=1\nblock B q=0.5\ndiagram T = parallel(A, B)", 1)["mttf"] == "inf"
    assert measured("block A rate=1 repair=1\nblock B q=0.5\ndiagram T = parallel(A, B)", 1)["mttf"] == "inf"


def test_at_time_zero_a_mean_is_the_value():
    found = one_block("rate=1e-3 repair=0.1 initial=0.25", 0)
    assert (found["mean_unavailability"], found["reliability"], found["expected_failures"]) == (0.25, 0.75, 0)
    assert found["mean_failure_frequency"] == close(0.75e-3)


@pytest.mark.parametrize(("q", "band"), [(0.1, 0), (0.0999, 1), (0.01, 1), (1e-3, 2), (1e-4, 3), (9e-5, 4), (1e-9, 4)])
def test_sil_bands_hold_their_lower_end(q, band):
    assert one_block(f"q={q}", 10)["sil_pfd"] == band


def test_a_curve_holds_the_measures_of_each_time():
    model, keys = load(SAMPLES / "fuel-tested.rbd"), ["unavailability", "mean_unavailability", "expected_failures"]
    curves = curve(model, measure=[*keys, "reliability"], times=[5000, 0, 2160, 100.5])
    for index, time in enumerate(curves.times):
        expected = analyze(model, time=time, measures=True).tops[0].measures.values
        assert all(values[index] == close(expected[key]) for key, values in curves.tops[0].values.items())


def test_a_curve_shows_both_sides_of_a_test():
    curves = curve(model_of("block A rate=1e-3 tested=0.1\ndiagram T = A"), time=0.35, points=2, dates=True)
    teeth = np.array(curves.tops[0].values["unavailability"][1:-1]) / -math.expm1(-1e-4)
    assert teeth == approx([1, 0] * 3, abs=1e-9)


def test_the_terminal_shows_values_and_reasons():
    shown = run("analyze", SAMPLES / "series.rbd", "--time", 500, "--measures", "--importance")
    assert shown.code == 0
    assert all(text in shown.out for text in ("0.527871", "285.714", "no longer goes down and up", "Fussell-Vesely"))


def test_an_mttf_that_is_out_of_reach_is_given_up_early(monkeypatch):
    followed, window = [], mttf._window
    monkeypatch.setattr(mttf, "_window", lambda *args: followed.append(window(*args)) or followed[-1])
    blocks = "block A rate=1e-6 tested=24.0001; block B rate=1e-6 tested=730.3"
    found = analyze(loads(f"rbd 1\n{blocks}\ndiagram T = parallel(A, B)\n"), measures=True).tops[0].measures
    assert "100,000 test dates" in found.undefined["mttf"]
    assert sum(each.dates for each in followed) < 20_000


@pytest.mark.parametrize("upkeep", ["tested=240", "mttr=8"])
def test_a_late_and_sudden_wear_out_counts(upkeep):
    blocks = f"block A rate=1e-7 {upkeep}; block W lifetime=normal mean=5.3e6 deviation=1000; block C q=0.5"
    found = measured(f"{blocks}\ndiagram Top = series(A, parallel(W, C))", 240)
    assert found["mttf"] == close(1e7 * (1 - 0.5 * math.exp(-0.53)), 5)


@pytest.mark.parametrize(
    "life",
    [
        "normal mean=5300 deviation=1",
        "lognormal mu=8.5 sigma=1e-4",
        "gamma shape=9000 scale=0.6",
        "weibull scale=200 shape=20",
        "erlang rate=1 phases=200",
    ],
)
def test_a_narrow_density_is_not_missed_in_the_number_of_failures(life):
    """The top fails once if C is down, and A all but never fails."""
    blocks = f"block A rate=1e-15 mttr=8; block W lifetime={life}; block C q=0.5"
    assert measured(f"{blocks}\ndiagram Top = series(A, parallel(W, C))", 87600)["expected_failures"] == close(0.5, 6)


@pytest.mark.parametrize(("shape", "shift"), [(0.7, 0), (3, 0), (2, 7.3e6), (1.5, 3e5)])
def test_the_mttf_of_tested_blocks_beside_an_ageing_one_spans_millions_of_tests(shape, shift):
    """Each test renews the pair at once, so its Vesely rate is its true hazard."""
    pair, ageing = "block A rate=2e-5 tested=24; block B rate=2e-5 tested=24", f"Weibull(2e7, {shape}, {shift}, t)"
    found = measured(f"{pair}; block C q={ageing}\ndiagram Top = series(parallel(A, B), C)", 24)
    rate = -math.log1p(-(math.expm1(-2e-5 * 24) ** 2)) / 24

    def survival(time):
        return math.exp(-rate * time - (max(time - shift, 0) / 2e7) ** shape)

    breaks = sorted({0, shift, *(10.0**power for power in range(1, 11))})
    assert found["mttf"] == close(sum(quad(survival, *span)[0] for span in pairwise(breaks)), 6)
