"""The figures, title block and fonts of a picture."""

import hashlib
import re

import pytest
from hypothesis import given, settings
from lxml import etree

from converter.pictures import gate_figures, pdf, svg_sheets
from converter.pictures.fonts import Fonts
from converter.pictures.outline import Outline
from faultbridge import convert, load, loads
from tests.support.enumeration import failure_probability
from tests.support.paths import SAMPLES
from tests.support.strategies import models

NESTED = "rbd 1\nblock A q=0.1\nblock B q=0.2\n{}\ndiagram S = parallel(A, B)\ndiagram T = series(S, C)"


def words(svg):
    return " | ".join(etree.fromstring(svg).xpath("//*[local-name()='text']/text()"))


@settings(max_examples=30, deadline=None)
@given(model=models())
def test_each_figure_is_that_of_enumeration(model):
    outline = Outline(model, model.view)
    figures = gate_figures.gate_figures(outline, 1)
    assert outline.unnamed.keys() <= figures.pairs.keys()
    model = model.replaced(gates={**model.gates, **outline.unnamed})
    assert set(model.tops) & {*model.gates, *model.diagrams} <= figures.pairs.keys()
    for name, (failure, _) in figures.pairs.items():
        assert failure == pytest.approx(failure_probability(model, name), abs=1e-12)


@pytest.mark.parametrize("view", ["tree", "rbd"])
def test_gates_and_sub_diagrams_show_their_probability(view):
    shown = words(svg_sheets(loads(NESTED.format("block C rate=0.01")), view, time=10).sheets[0])
    assert "Q = 0.02" in shown and "Q = 0.1133" in shown and "at 10 h" in shown  # 1 - 0.98 exp(-0.1)


def test_a_gate_with_no_name_shows_its_probability_too():
    blocks = "block A q=0.1; block B q=0.2; block C q=0.5"
    shown = words(convert(loads(f"rbd 1\n{blocks}\ngate T = or(and(A, or(B, C)), atleast(2, A, B, C))"), "svg").content)
    assert sorted(re.findall(r"Q = ([\d.]+)", shown)) == ["0.06", "0.15", "0.15", "0.6"]


@pytest.mark.parametrize("view", ["tree", "rbd"])
def test_dynamic_gates_show_their_probability(view):
    blocks = "block A rate=0.01; block B rate=0.01; block C q=0.5"
    model = loads(f"rbd 1\n{blocks}\ngate S = cold_spare(A, B)\ngate T = and(S, C)")
    shown = words(convert(model, "svg", view=view, time=100).content)
    assert "Q = 0.2642" in shown and "Q = 0.1321" in shown  # 1 - 2 / e
    assert "0.6321" not in shown  # the spare's, if it did not wait


def test_under_an_alignment_the_figures_are_the_means_of_the_phases():
    logic = "block A q=0.1; block B q=0.2; switch Off up\ngate S = or(B, Off)\ngate T = and(A, or(S, A), or(S, Off))"
    phases = "alignment Y\nphase Run fraction=0.75\nphase Work fraction=0.25 set Off down\nend"
    shown = words(convert(loads(f"rbd 1\n{logic}\n{phases}"), "svg").content)
    assert sorted(re.findall(r"Q = ([\d.]+)", shown)) == ["0.04", "0.4", "0.4", "0.4", "0.46"]  # S is drawn twice
    assert "mean of the phases" in shown


@pytest.mark.parametrize(("line", "reason"), [("block C", "has no data"), ("initiator C q=2", "is a frequency")])
def test_a_figure_that_is_left_out_is_said_to_be(line, reason):
    conversion = convert(loads(NESTED.format(line)), "svg", view="tree")
    assert words(conversion.content).count("Q = ") == 1 and reason in words(conversion.content)
    assert [reason in each.message for each in conversion.diagnostics if each.code == "no-figures"] == [True]


@pytest.mark.parametrize(
    ("lines", "remark"),
    [
        ("block C q=uniform-deviate(0, 0.2)", "distributions"),
        ("ccf G model=beta-factor q=uniform-deviate(0, 0.2) factors=0.1 members C, D", "distributions"),
        ("block C q=0.1\ncut_set_rule R when A delete", "before rules"),
    ],
)
def test_the_legend_says_what_exact_leaves_out(lines, remark):
    assert remark in words(convert(loads(NESTED.format(lines)), "svg").content)
    assert remark not in words(convert(loads(NESTED.format("block C q=0.1")), "svg").content)


def test_past_the_budget_no_figure_is_shown(monkeypatch):
    monkeypatch.setattr(gate_figures, "_SECONDS", 0)
    shown = words(convert(load(SAMPLES / "fuel.rbd"), "svg").content)
    assert "Q = " not in shown and "takes too long" in shown


def test_the_title_block():
    path = SAMPLES / "fuel.rbd"
    shown = words(convert(path, "svg", revision="B2", time=24).content)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    assert f"Revision | B2 | SHA-256 of fuel.rbd | {digest} | Mission time | 24 h" in shown
    assert "What-if" in words(convert(path, "svg", set={"A": 0.5}).content)


def test_one_event_tree_is_drawn_with_the_figures_that_it_has_in_the_whole():
    shown = words(convert(SAMPLES / "loss-of-cooling.rbd", "svg", top="Runaway").content)
    whole = words(svg_sheets(load(SAMPLES / "loss-of-cooling.rbd"), "events").sheets[1])
    assert "Rupture" in shown and "BatchLost" not in shown and "Fault tree" not in shown
    assert whole.partition("Relief")[2] in shown


def test_a_font_that_a_pdf_cannot_embed_is_drawn_as_outlines(monkeypatch):
    model = load(SAMPLES / "fuel.rbd")
    embedded = convert(model, "pdf").content
    monkeypatch.setattr(pdf, "_can_embed", lambda path: False)
    outlined = convert(model, "pdf").content
    assert b"/FontFile2" in embedded and b"/FontFile2" not in outlined and len(outlined) > 10_000


def test_missing_chinese_letters_name_the_font_to_install(monkeypatch):
    monkeypatch.setattr(
        "converter.pictures.fonts._file_with", lambda letter, bold: "font" if letter.isascii() else None
    )
    fonts = Fonts()
    assert list(fonts.runs("泵", False)) == [("font", "\\u6cf5")]
    assert "fonts-noto-cjk" in fonts.diagnostics()[0].message
