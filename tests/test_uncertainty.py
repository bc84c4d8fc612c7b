"""`analyze --uncertainty` against closed forms and scipy's distributions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from converter.analysis.uncertainty import propagation, quantiles, reference
from converter.analysis.uncertainty.core import loops
from faultbridge import analyze, loads
from formats.diagnostics import FaultbridgeError
from formats.model.expressions import Expression
from formats.reliability.evaluation import Evaluator
from formats.reliability.saphire_distributions import deviate_of
from tests.support.cli import run
from tests.support.paths import ROOT

SHARED_PARAMETER = ROOT / "tests/faults/dropped/uncertainty.xml"
SIGMA = math.log(5) / stats.norm.ppf(0.95)
U = "uniform-deviate(0.1, 0.5)"  # its mean is 0.3
SQUARE = 0.3**2 + 0.4**2 / 12


def analysed(text, **options):
    return analyze(loads(f"rbd 1\n{text}"), uncertainty=True, **options)


def of_one(data, **options):
    return analysed(f"block A {data}\ndiagram T = series(A)\n", **options).top().uncertainty


def codes(result):
    return [each.code for each in result.diagnostics]


def test_a_shared_parameter_is_drawn_once():
    record = run("analyze", SHARED_PARAMETER, "--uncertainty", "--samples", 100_000, "--json").json
    found, square = record["tops"][0]["uncertainty"], stats.lognorm(2 * SIGMA, scale=1e-6 * math.exp(-(SIGMA**2)))
    assert found["mean"] == pytest.approx(square.mean(), rel=0.01)
    assert [found[key] for key in ("p05", "median", "p95")] == pytest.approx(square.ppf([0.05, 0.5, 0.95]), rel=1e-3)
    assert (found["samples"], record["tops"][0]["failure_probability"], record["not_applied"]) == (100_000, 1e-6, [])
    assert "--uncertainty" in run("analyze", SHARED_PARAMETER, "--json").json["not_applied"][0]


def test_the_small_tree(models):
    found = analyze(models / "mef/examples/SmallTree.xml", uncertainty=True, samples=100_000).top().uncertainty
    assert found.mean == pytest.approx(0.0250496, abs=4 * found.standard_errors["mean"])
    assert found.standard_errors["mean"] < 5e-5


@pytest.mark.parametrize(
    ("deviate", "peer"),
    [
        (U, stats.uniform(0.1, 0.4)),
        ("normal-deviate(0.5, 0.05)", stats.norm(0.5, 0.05)),
        ("lognormal-deviate(-7, 0.5)", stats.lognorm(0.5, scale=math.exp(-7))),
        ("lognormal-deviate(1e-4, 2, 0.9)", stats.lognorm(s := math.log(2) / 1.2815516, 0, 1e-4 / math.exp(s * s / 2))),
        ("gamma-deviate(0.5, 1e-3)", stats.gamma(0.5, scale=1e-3)),
        ("beta-deviate(0.5, 54100)", stats.beta(0.5, 54100)),
        ("beta-deviate(7, 2)", stats.beta(7, 2)),
    ],
)
def test_each_deviate(deviate, peer):
    found = of_one(f"q={deviate}")
    assert [found.mean, found.standard_deviation] == pytest.approx([peer.mean(), peer.std()], rel=0.01)
    assert [found.p05, found.median, found.p95] == pytest.approx(peer.ppf([0.05, 0.5, 0.95]), rel=0.01)


def test_a_histogram_takes_the_values_of_its_bins():
    found = of_one("q=histogram(0, 1, 0.1, 4, 0.5)")
    assert (found.mean, found.p05, found.median) == pytest.approx((0.4, 0.1, 0.5))


@pytest.mark.parametrize("shapes", [(0.01,), (0.3,), (7.5,), (5000,), (0.5, 5e4), (3e-8, 0.3), (2.4, 600), (40, 3)])
def test_quantiles_on_arrays(shapes):
    levels = np.concatenate([[1e-9, 1 - 1e-9], np.linspace(1e-3, 1 - 1e-3, 300)])
    scores = quantiles.normal_scores(levels)
    assert scores == pytest.approx(stats.norm.ppf(levels), abs=1e-7)
    ours, peer = (
        (quantiles.gamma_quantiles, stats.gamma) if len(shapes) == 1 else (quantiles.beta_quantiles, stats.beta)
    )
    assert ours(*shapes, levels) == pytest.approx(peer.ppf(levels, *shapes), rel=1e-5, abs=1e-290)


@pytest.mark.skipif(loops is reference, reason="the compiled core is not in use")
@pytest.mark.parametrize(("shape", "seed"), [((3, 1), 0), ((0, 4), 5), ((7, 100), 2**64 - 1)])
def test_the_compiled_loops_agree_with_the_reference(shape, seed):
    levels, values, cubics = np.empty((2, *shape)), np.empty((2, math.prod(shape))), np.arange(40.0).reshape(10, 4)
    for each, its_levels, its_values in zip((loops, reference), levels, values, strict=True):
        each.fill_hypercube(its_levels, seed, 2, 11)
        each.interpolate(cubics, its_levels.ravel(), its_values)
    assert (levels[0] == levels[1]).all()
    assert values[0] == pytest.approx(values[1], rel=1e-14)


def test_each_slice_and_their_whole_are_latin_hypercubes():
    slices = np.empty((5, 3, 8))
    for number, levels in enumerate(slices):
        loops.fill_hypercube(levels, 1, number, 5)
    for levels in (*slices, np.hstack(slices)):
        assert (np.sort(np.floor(levels * levels.shape[1])) == np.arange(levels.shape[1])).all()


@pytest.mark.parametrize(
    "data",
    [
        "rate={}",
        "rate={} repair=0.01",
        "rate={} tested=700",
        "rate={} repair=0.1 tested=700",
        "rate={} tested=700 coverage=0.9 overhaul=5000",
        "q=Weibull(div(1, {}), 2, 0, 8760)",
        "q=ite(gt({}, 2e-4), 0.5, tanh(0.1))",
    ],
)
def test_a_law_is_evaluated_in_each_sample(data):
    def at(rate):
        return Evaluator(loads(f"rbd 1\nblock A {data.format(rate)}\ndiagram T = series(A)")).probabilities("A")[0]

    model = f"parameter L = uniform-deviate(1e-4, 3e-4)\nblock A {data.format('L')}\ndiagram T = series(A)"
    midpoints = [at(1e-4 + 2e-4 * (n + 0.5) / 20) for n in range(20)]
    assert analysed(model, samples=400).top().uncertainty.mean == pytest.approx(np.mean(midpoints), rel=1e-3)


def test_equal_deviates_of_two_events_are_two_draws():
    found = analysed(f"block A q={U}\nblock B q={U}\ndiagram T = parallel(A, B)").top().uncertainty
    assert (found.mean, found.standard_deviation**2) == pytest.approx((0.09, SQUARE**2 - 0.09**2), rel=0.03)


def test_the_events_of_a_ccf_group_share_its_draws():
    text = f"block A\nblock B\nccf G model=beta-factor q={U} factors=0.2 members A, B\ndiagram T = parallel(A, B)"
    exact = integrate.quad(lambda q: 0.2 * q + (1 - 0.2 * q) * (0.8 * q) ** 2, 0.1, 0.5)[0] / 0.4
    assert analysed(text).top().uncertainty.mean == pytest.approx(exact, rel=1e-4)


PLANT = f"""parameter Q = {U}
block A q=Q; block B q=Q; switch Bypass up
diagram First = series(A)
diagram Second = series(B, Bypass)
event_tree Trip frequency=uniform-deviate(1, 5)
  sequence S1 = /First -> OK
  sequence S2 = First, /Second -> OK
  sequence S3 = First, Second -> Melt
end
"""
PHASES = "alignment Year\n phase Run fraction=0.75\n phase Mend fraction=0.25 set Bypass down\nend\n"


def test_sequences_end_states_and_the_total():
    result = analysed(PLANT)
    melt, total = result.end_state("Melt").uncertainty, result.total.uncertainty
    assert (melt.figure, melt.mean) == ("frequency", pytest.approx(3 * SQUARE, rel=0.01))
    assert result.sequence("S3").uncertainty == melt
    assert result.end_state("OK").uncertainty.mean == pytest.approx(3 * (1 - SQUARE), rel=0.01)
    # The sequences cover every case, so in each sample they add up to the one draw of the initiator.
    assert (total.mean, total.p05, total.p95) == pytest.approx((3, 1.2, 4.8), rel=1e-3)
    assert [each.name for each in total.contributors] == ["Trip"]


def test_phases_share_their_draws():
    result = analysed(PLANT + PHASES, top=["Trip", "Second"])
    assert result.sequence("S3").uncertainty.mean == pytest.approx(3 * (0.75 * SQUARE + 0.25 * 0.3), rel=0.01)
    assert result.sequence("S3", phase="Mend").uncertainty.mean == pytest.approx(3 * 0.25 * 0.3, rel=0.01)
    top = result.top("Second")
    assert (top.uncertainty.p05, top.uncertainty.p95) == pytest.approx((0.34, 0.61), rel=1e-3)
    assert [each.uncertainty.mean for each in top.phases] == pytest.approx([0.3, 1], rel=1e-4)


def test_the_frequency_of_a_top_is_not_cut_off_at_one():
    result = analysed(f"initiator I q=uniform-deviate(0.5, 7.5)\nblock A q={U}\ndiagram T = parallel(I, A)")
    found = result.top().uncertainty
    assert (found.figure, found.mean) == ("frequency", pytest.approx(1.2, rel=0.01))
    assert "samples-cut-off" not in codes(result)


def test_contributors_have_their_shares_of_the_variance():
    blocks = "block A q=uniform-deviate(0, 2e-4)\nblock B q=uniform-deviate(0, 1e-4)\nblock C q=uniform-deviate(0, 1)\n"
    found = analysed(f"{blocks}diagram T = series(A, B)\ndiagram V = series(C)").top("T").uncertainty.contributors
    assert {each.name: each.variance_share for each in found} == pytest.approx({"A": 0.8, "B": 0.2}, abs=0.03)


def test_standard_errors_match_the_scatter_between_seeds():
    model = loads(f"rbd 1\nblock A q={U}\nblock B q={U}\ndiagram T = parallel(A, B)")
    runs = [analyze(model, uncertainty=True, samples=500, seed=seed).top().uncertainty for seed in range(30)]
    for name in ("mean", "standard_deviation", "p95"):
        stated = np.mean([each.standard_errors[name] for each in runs])
        assert 0.6 < stated / np.std([getattr(each, name) for each in runs]) < 2


def test_samples_depend_on_the_seed_and_on_neither_cores_nor_memory(monkeypatch):
    def figures(**options):
        result = analysed(PLANT, samples=20_003, **options)
        return [each.uncertainty for each in (*result.sequences, *result.end_states)]

    first = figures()
    assert [replace(each, seed=0) for each in figures(seed=1)] != first
    monkeypatch.setattr(propagation, "usable_cores", lambda: 1)
    monkeypatch.setattr(propagation, "_MEMORY_SHARE", 1e-9)
    assert figures() == first


@pytest.mark.parametrize(("deviate", "mean"), [("uniform-deviate(0, 2)", 0.75), ("uniform-deviate(-1, 1)", 0.25)])
def test_samples_outside_the_range_are_cut_off_and_counted(deviate, mean):
    result = analysed(f"block A q={deviate}\ndiagram T = series(A)")
    assert result.top().uncertainty.mean == pytest.approx(mean, rel=1e-3)
    assert "5,000 samples" in next(each.message for each in result.diagnostics if each.code == "samples-cut-off")


def test_a_sample_with_no_value_is_refused():
    with pytest.raises(FaultbridgeError) as caught:
        of_one("q=sqrt(normal-deviate(0.1, 0.1))")
    assert caught.value.diagnostics[0].code == "bad-sample"


def test_no_distribution_gives_no_spread():
    result = analysed("block A q=0.1\ndiagram T = series(A)")
    found = result.top().uncertainty
    assert (found.mean, found.standard_deviation, found.p95, codes(result)) == (0.1, 0, 0.1, ["no-distributions"])


@pytest.mark.parametrize("mean", [1e-5, 0.02, 0.3, 0.5, 0.9])
def test_the_constrained_noninformative_distribution_keeps_its_variance(mean):
    from scipy import optimize, special

    def moments(c):  # of the density exp(-cx) / sqrt(x (1 - x))
        i0, i1, i2 = special.ive([0, 1, 2], -c / 2)
        return (1 + i1 / i0) / 2, ((1 + i2 / i0) / 2 - (i1 / i0) ** 2) / 4

    variance = moments(optimize.brentq(lambda c: moments(c)[0] - mean, -1e3, 1e6))[1]
    deviate = deviate_of("O", mean, 0, is_probability=True)
    assert isinstance(deviate, Expression)
    assert stats.beta(*deviate.args).stats() == pytest.approx((mean, variance), rel=1e-4)


def test_the_terminal_and_the_report_show_the_spread(tmp_path):
    assert "Share of the variance" in run("analyze", SHARED_PARAMETER, "--uncertainty").out
    assert run("analyze", SHARED_PARAMETER, "--uncertainty", "-o", tmp_path / "r.html").code == 0
    assert "The distribution of T" in (tmp_path / "r.html").read_text()


def test_a_condition_that_is_not_sampled_is_said_to_be():
    tree = "event_tree F frequency=1\nstart if gt(x, 0.4) then P end\nsequence S = ()\nend"
    for value, warns in (("uniform-deviate(0, 1)", True), ("0.5", False)):
        model = loads(f"rbd 1\nparameter x = {value}\nblock P q=uniform-deviate(0, 0.2)\n{tree}")
        found = analyze(model, uncertainty=True, samples=100).diagnostics
        assert ("held-fixed" in [each.code for each in found]) == warns
