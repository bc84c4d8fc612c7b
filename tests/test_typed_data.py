"""Units, mean times, lifetimes, gate lines and slips in the native format, and the same in Python."""

import pytest
from scipy import stats

from faultbridge import FaultbridgeError, FaultTreeBuilder, Rates, analyze, convert, loads, validate
from formats.notation.failure_models import format_for_editing
from formats.reliability.evaluation import Evaluator
from formats.reliability.lifetimes import LIFETIME_AT
from tests.support.cli import run


def one_block(data, before=""):
    return loads(f"rbd 1\n{before}\nblock A {data}\ngate T = A\n")


def codes(result):
    return [each.code for each in result.diagnostics]


@pytest.mark.parametrize(
    ("data", "rates"),
    [
        ("mtbf=5000 mttr=24h", Rates(1 / 5000, 1 / 24)),
        ("mttf=2y mttr=30 min", Rates(1 / 17520, 2)),
        ("rate=500FIT tested=6months first_test=1.5d", Rates(5e-7, tested=4380, first_test=36)),
        ("rate=8.76e-3/y repair=3 per day", Rates(1e-6, 0.125)),
        ("rate=1/10y initial=5%", Rates(1 / 87600, initial=0.05)),
        ("rate=2e-1FIT dormant=1e-7 h-1", Rates(2e-10, dormant=1e-7)),
    ],
)
def test_units_and_mean_times(data, rates):
    assert one_block(data).blocks["A"].failure_model == rates


@pytest.mark.parametrize("definition", ["parameter y = 4", 'PARAMETER "y" "label" = 4', r'parameter "\u0079" = 4'])
def test_a_parameter_named_like_a_unit_is_still_divided_by(definition):
    model = loads(f"rbd 1\nblock A q=1/y\ndiagram T = A\n{definition}")
    assert analyze(model).top("T").failure_probability == 0.25


def test_a_unit_after_a_divisor_is_not_taken_for_its_own():
    with pytest.raises(FaultbridgeError, match='"y"'):
        one_block("rate=x/2/y", "parameter x = 1")


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        ("rate=1e-4 repair=24h", "Write mttr=24h"),
        ("rate=5000h", "Write mtbf=5000h"),
        ("q=500FIT", "Write rate=500FIT"),
        ("rate=1e-4 tested=1yy", "is no unit"),
        ("rate=1e-4 mtbf=1e4", "Keep one"),
        ("mtbf=0", "above 0"),
        ("rate=1e-4 coverage=0.9", "Add tested="),
        ("rate=1e-4 tested=1y overhaul=5y", "Add coverage="),
        ("rate=1e-4 tested=1y coverage=90", "from 0 to 1"),
        ("lifetime=weibull scale=1y", "scale= and shape="),
        ("lifetime=erlang rate=1e-3 phases=2.5", "whole number"),
        ("lifetime=normal mean=1y deviation=0", "above 0"),
        ("lifetime=gamma shape=2 scale=t", "change with time"),
        ("lifetime=pareto", "one of"),
    ],
)
def test_bad_data_is_refused_with_a_remedy(data, remedy):
    with pytest.raises(FaultbridgeError, match=remedy):
        one_block(data)


@pytest.mark.parametrize(
    ("slip", "confirmed"),
    [
        ("rate=1e-4 repair=24", "rate=1e-4 repair=24/h"),
        ("rate=5000", "rate=5000/h"),
        ("mtbf=1e-4", "mtbf=1e-4h"),
        ("rate=1e-6 tested=1", "rate=1e-6 tested=1h"),
        ("rate=1e-4 repair=hours", "rate=1e-4 mttr=hours"),
        ("rate=1e-4 repair=bare", "rate=1e-4 mttr=bare"),
    ],
)
def test_likely_slips_warn_until_a_unit_confirms_them(slip, confirmed):
    parameters = "parameter hours = 24h; parameter bare = 24"
    assert codes(one_block(slip, parameters)) == ["likely-slip"]
    assert codes(one_block(confirmed, parameters)) == []


@pytest.mark.parametrize("target", ["mef", "csv", "xlsx", "dot", "galileo"])
@pytest.mark.parametrize(
    ("data", "slips"), [("rate=5000/h", 1), ("rate=1e-4 repair=24/h", 1), ("rate=1e-4 mttr=0.5", 0)]
)
def test_validate_finds_slips_in_other_formats(tmp_path, target, data, slips):
    path = tmp_path / "model"
    path.write_bytes(convert(one_block(data), target).content)
    assert codes(validate(path)).count("likely-slip") == slips
    path.write_text(f"rbd 1\nblock A {data}\ngate T = A")
    assert codes(validate(path)) == []


@pytest.mark.parametrize("data", ["mttf=7000 mttr=48", "rate=0.01 repair=0.1", "rate=3e-07 mttr=24 tested=9", "q=0.3"])
def test_data_is_offered_for_editing_as_it_was_typed(data):
    assert format_for_editing(one_block(data).blocks["A"].failure_model) == data


def test_a_model_in_abstract_time_has_no_slips():
    assert codes(one_block("rate=2", "block B rate=1e-06")) == ["likely-slip"]
    assert codes(one_block("rate=2 repair=5")) == []


def test_frequencies_with_a_unit_are_per_year():
    text = "rbd 1\ninitiator I frequency=1/10y\nblock A q=0.5\nevent_tree E frequency=1e-5/h\nsequence S = A\nend"
    model = loads(text)
    assert model.blocks["I"].failure_model.value == 0.1
    assert model.initiating_events["E"].frequency == 0.0876
    with pytest.raises(FaultbridgeError, match="only as one number"):
        loads(text.replace("1e-5/h", "2 * 1e-5/h"))


def test_times_in_flags_and_keywords_take_units(tmp_path):
    path = tmp_path / "a.rbd"
    path.write_text("rbd 1\nblock A rate=1e-5\ngate T = A")
    assert run("analyze", path, "--time", "2y").out == run("analyze", path, "--time", "17520").out
    assert analyze(path, time="30 days").time == 720
    assert run("analyze", path, "--time", "5FIT").code == 2


LIFETIMES = {
    "lifetime=erlang rate=1e-3 phases=3": stats.erlang(3, scale=1000),
    "lifetime=weibull scale=2000 shape=1.7 dormancy=0.5": stats.weibull_min(1.7, scale=2000),
    "lifetime=normal mean=3000 deviation=400": stats.norm(3000, 400),
    "lifetime=lognormal mu=8 sigma=0.6": stats.lognorm(0.6, scale=2980.9579870417283),
    "lifetime=gamma shape=0.7 scale=900": stats.gamma(0.7, scale=900),
    "lifetime=gamma shape=4 scale=900": stats.gamma(4, scale=900),
}


@pytest.mark.parametrize("data", LIFETIMES)
def test_lifetimes_match_scipy_in_both_tails(data):
    model, peer = one_block(data), LIFETIMES[data]
    lifetime = model.blocks["A"].failure_model
    for time in (0.01, 100, 3000, 12000):
        assert Evaluator(model, time).probabilities("A") == pytest.approx((peer.cdf(time), peer.sf(time)), 1e-11, 0)
        density = LIFETIME_AT[lifetime.distribution](*lifetime.parameters, time).density
        assert density == pytest.approx(peer.pdf(time), 1e-11, 0)


@pytest.mark.parametrize("data", LIFETIMES)
def test_a_lifetime_goes_to_the_mef_as_an_expression_or_frozen(data):
    model = one_block(data)
    assert loads(convert(model, "rbd", strict=True).content).blocks == model.blocks
    has_no_expression = "normal" in data or "0.7" in data
    if has_no_expression:
        with pytest.raises(FaultbridgeError, match="freeze"):
            convert(model, "mef")
    written = convert(model, "mef", time=2500)
    assert bool(written.losses) == has_no_expression
    bare = loads(written.content.replace(b"faultbridge-", b"other-"))
    assert Evaluator(bare, 2500).probabilities("A")[0] == pytest.approx(LIFETIMES[data].cdf(2500), 1e-12)


GATES = """rbd 1
block A q=0.1; block B q=0.2; block C q=0.3; block D q=0.4
gate Top "No flow" = or(and(A, not B), Vote)
gate Vote = atleast(2, B, C, D)
"""
VOTE = 0.2 * 0.3 + 0.2 * 0.4 + 0.3 * 0.4 - 2 * 0.2 * 0.3 * 0.4


@pytest.mark.parametrize("vote", ["gate Vote = atleast(2, ", "diagram Vote = vote(2, "])
def test_gate_lines_are_failure_logic_also_beside_diagrams(vote):
    model = loads(GATES.replace("gate Vote = atleast(2, ", vote))
    assert analyze(model).top("Top").failure_probability == pytest.approx(VOTE + 0.1 * 0.8 * (1 - 0.3 * 0.4))


def test_gate_lines_are_written_on_request():
    model = loads(GATES)
    assert convert(model, "rbd", view="tree", strict=True).content.decode().endswith(GATES[GATES.index("gate Top") :])
    assert b"gate " not in convert(model, "rbd", strict=True).content


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gate G = series(A, B)", "use and, or"),
        ("gate G = atleast(3, A, B); diagram H = G", 'gate "G" asks for 3 of 2'),
    ],
)
def test_faulty_gate_lines(line, message):
    with pytest.raises(FaultbridgeError, match=message):
        loads(f"rbd 1\nblock A; block B\n{line}")


def test_the_builder_takes_the_same_data():
    builder = FaultTreeBuilder()
    builder.parameter("T1", "1y")
    builder.basic_event("A", rate="500FIT", tested="T1", coverage="90%", overhaul="10y", mttr="8h")
    builder.basic_event("B", lifetime="lognormal", mu=8, sigma=0.5)
    builder.basic_event("C", lifetime="weibull", scale="2y", shape=2)
    builder.initiating_event("I", "1e-5/h")
    builder.ccf_group("G", ["D", "E"], factors=0.1, mtbf="50y", tested="6 months")
    builder.gate("T", "and", ["A", "B", "C", "D", "E"])
    assert builder.build() == loads("""rbd 1
        parameter T1 = 1y
        block A rate=500FIT tested=T1 coverage=90% overhaul=10y mttr=8h
        block B lifetime=lognormal mu=8 sigma=0.5
        block C lifetime=weibull scale=2y shape=2
        initiator I q=1e-5/h
        ccf G model=beta-factor mtbf=50y tested=6months factors=0.1 members D, E
        gate T = and(A, B, C, D, E)""")
    with pytest.raises(FaultbridgeError, match="needs a probability"):
        builder.ccf_group("H", ["X", "Y"], 0.1, 0.1, rate=1e-6)
