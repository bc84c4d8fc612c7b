"""Results as a workbook or CSV, and the lists that a reviewer reads."""

import csv
import hashlib
import json
import re
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converter.common.numbers import in_one_style, number
from tests.support.cli import run
from tests.support.paths import SAMPLES

MODEL = """rbd 1
block "=1+1" "@valve" q=0.001
ccf Pumps model=beta-factor q=0.1 factors=0.2 members A, B
diagram T "Flow" = series("=1+1", parallel(A, B))
"""
Q = 1 - 0.999 * 0.98 * (1 - 0.08**2)


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.rbd").write_text(MODEL)
    return tmp_path / "m.rbd"


def sheets_of(path):
    tables = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    return {title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for title, rows in tables.items()}


def test_a_workbook_has_numbers_as_numbers_and_names_as_text(model, tmp_path):
    assert run("analyze", model, "--importance", "-o", tmp_path / "r.xlsx").code == 0
    sheets = sheets_of(tmp_path / "r.xlsx")
    assert [(row["description"], row["failure_probability"]) for row in sheets["Summary"]] == [
        ("Flow", pytest.approx(Q))
    ]
    sets = sheets["Minimal cut sets"]
    assert [(row["events"], row["common_causes"]) for row in sets] == [
        ("[A B]", "[A B]"),
        ("[A], [B]", None),
        ("=1+1", None),
    ]
    assert [row["share"] for row in sets] == pytest.approx([0.02 / Q, 0.0064 / Q, 0.001 / Q])
    birnbaum = {row["event"]: row["birnbaum"] for row in sheets["Importance"]}
    assert birnbaum["=1+1"] == pytest.approx(0.98 * (1 - 0.08**2))
    cells = (cell for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet.rows for cell in row)
    assert "f" not in {cell.data_type for cell in cells}


def test_a_workbook_is_fit_to_read_and_names_its_source(tmp_path):
    path = SAMPLES / "pressure-trip.rbd"
    run("analyze", path, "--measures", "--time", "5y", "-o", tmp_path / "r.xlsx")
    sheets, sets = sheets_of(tmp_path / "r.xlsx"), openpyxl.load_workbook(tmp_path / "r.xlsx")["Minimal cut sets"]
    styles = {heading.value: {cell.number_format for cell in cells} for heading, *cells in sets.columns}
    assert (styles["rank"], styles["probability"], styles["share"]) == ({"0"}, {"0.000E+00"}, {"0.00%"})
    assert {row["description"]: row["value"] for row in sheets["Measures"]}["SIL band of PFDavg"] == 2
    notes = {row["note"]: row["text"] for row in sheets["Notes"]}
    assert notes["SHA-256 of pressure-trip.rbd"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_worst_top_comes_first_and_the_sets_of_a_sequence_share_their_sum(tmp_path):
    blocks = "block A q=0.1; block B q=0.3; block C rate=1 repair=1\ngate Low = and(A, B); gate High = or(A, B, C)"
    rows = "sequence S1 = /C, Either -> Bad\nsequence S2 = /C, /Either -> OK\nsequence S3 = C -> Bad"
    text = f"rbd 1\n{blocks}\ngate Either = or(A, B)\nevent_tree I frequency=2\n{rows}\nend\n"
    (tmp_path / "m.rbd").write_text(text)
    run("analyze", tmp_path / "m.rbd", "--top", "Low", "--top", "High", "--top", "I", "-o", tmp_path / "r.xlsx")
    sheets = sheets_of(tmp_path / "r.xlsx")
    assert [(row["name"], bool(row["remark"])) for row in sheets["Summary"]] == [("High", True), ("Low", False)]
    assert [row["share"] for row in sheets["Sequences"]] == pytest.approx([0.5, 0.315, 0.185])
    sets = sheets["Minimal cut sets"]
    assert [row["share"] for row in sets if row["sequence"] == "S1"] == pytest.approx([0.75, 0.25])
    assert [row["share"] for row in sets if row["end_state"] == "Bad"] == pytest.approx([5 / 9, 3 / 9, 1 / 9])


def test_csv_json_and_html_hold_the_same_figure(model, tmp_path):
    for extension in ("csv", "json", "html"):
        assert run("analyze", model, "-o", tmp_path / f"r.{extension}").code == 0
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["failure_probability"]) == pytest.approx(Q)
    assert [row["events"] for row in rows if row["table"] == "Minimal cut sets"][-1] == "'=1+1"
    assert json.loads((tmp_path / "r.json").read_text())["tops"][0]["failure_probability"] == pytest.approx(Q)
    assert number(Q) in (tmp_path / "r.html").read_text()


def test_a_workbook_has_sequences_and_more_sets_than_a_screen(tmp_path):
    names = [f"E{n}" for n in range(10)]
    text = "".join(f"block {name} q=0.5\n" for name in names) + f"diagram D = vote(8, {', '.join(names)})\n"
    (tmp_path / "m.rbd").write_text(f"rbd 1\n{text}event_tree I frequency=2\nsequence S = E0, /E1 -> Bad\nend\n")
    for flags, listed in (((), 120), (("--limit", 20), 20)):
        run("analyze", tmp_path / "m.rbd", *flags, "-o", tmp_path / "r.xlsx")
        sheets = sheets_of(tmp_path / "r.xlsx")
        assert sum(row["top"] == "D" for row in sheets["Minimal cut sets"]) == listed
        assert ("sets listed" in [row["note"] for row in sheets["Notes"]]) == (listed < 120)
        assert [(row["name"], row["frequency"]) for row in sheets["Sequences"]] == [("S", 0.5)]


@pytest.mark.parametrize(
    "arguments",
    [
        ("report", "-o", "r.pdf"),
        ("analyze", "--report", "r.xlsx"),
        ("simulate", "--report", "r.csv"),
        ("analyze", "-o", "r.pdf"),
    ],
)
def test_html_is_never_written_under_another_extension(model, tmp_path, arguments):
    command, flag, name = arguments
    assert (run(command, model, flag, tmp_path / name).code, (tmp_path / name).exists()) == (2, False)


def test_results_never_overwrite_an_input(tmp_path):
    table = "name,type,inputs,probability\nT,or,A,\nA,event,,0.1\n"
    (tmp_path / "m.csv").write_text(table)
    assert (run("analyze", tmp_path / "m.csv", "-o", tmp_path / "m.csv").code, (tmp_path / "m.csv").read_text()) == (
        2,
        table,
    )


def test_a_list_shows_descriptions_shares_and_common_causes(model):
    lines = run("analyze", model).out.splitlines()
    assert re.fullmatch(r" +0.02 +73.4 % +\[A B\] +common cause in the CCF group Pumps", lines[-3])
    assert lines[-1].split()[-2:] == ["=1+1", "@valve"]


def test_many_tops_come_as_one_ranked_table(tmp_path):
    values = {"T0": 0.3, "T1": 1e-9, "T2": 0.5, "T3": 0.02, "T4": 1e-4, "T5": 0.4}
    text = "".join(f"block E{name} q={q}\ndiagram {name} = E{name}\n" for name, q in values.items())
    (tmp_path / "m.rbd").write_text("rbd 1\n" + text)
    rows = re.findall(r"^ (T\d) +Failure probability +(\S+)", run("analyze", tmp_path / "m.rbd").out, re.M)
    assert rows == [("T2", "5e-1"), ("T5", "4e-1"), ("T0", "3e-1"), ("T3", "2e-2"), ("T4", "1e-4"), ("T1", "1e-9")]


@pytest.mark.parametrize(
    ("sample", "word"),
    [
        ("fuel", "Failure probability"),
        ("series", "Failure probability"),
        ("fuel-repaired", "Unavailability"),
        ("fuel-tested", "Unavailability"),
    ],
)
def test_it_is_called_unavailability_where_blocks_come_back(sample, word):
    assert run("analyze", SAMPLES / f"{sample}.rbd").out.splitlines()[1].startswith(f" {word} ")


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=5))
def test_one_style_changes_no_value(values):
    texts = [number(each) for each in values]
    styled = in_one_style(texts)
    assert list(map(Decimal, styled)) == list(map(Decimal, texts))
    assert len({"e" in text for text in styled if text != "0"}) <= 1
