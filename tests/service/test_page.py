"""The web page in real Chromium."""

import math
import zipfile

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from faultbridge import diff, load, loads
from tests.service.running import FUEL, eventually
from tests.support.cli import run
from tests.support.paths import SAMPLES

WRONG = SAMPLES / "wrong-reports"
MARKUP = "<img src=x onerror=alert(1)>&amp;"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("#tree").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser, client):
    """With its first sample on show. No script may fail, break the policy, open an alert or ask another host."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 850}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith((str(client.base_url), "file:")) or faults.append(request.url)
    )
    page.on("dialog", lambda dialog: (dialog.type == "alert" and faults.append(dialog.message), dialog.accept()))
    page.goto(str(client.base_url))
    expect(page.locator("output")).to_have_text("0.00202647")
    yield page
    page.close()
    assert faults == []


def lit(page, state="failed"):
    """The names lit in the diagram, which must be those lit in the tree."""
    names = "groups => groups.map(group => group.dataset.block)"
    diagram, tree = (set(page.locator(f"#{view} g.{state}").evaluate_all(names)) for view in ("rbd", "tree"))
    assert diagram == tree
    return diagram


def downloaded(page, button, folder):
    with page.expect_download(timeout=60_000) as download:
        page.get_by_role("button", name=button, exact=True).click()
    download.value.save_as(folder / download.value.suggested_filename)
    return folder / download.value.suggested_filename


def test_each_sample_is_one_click_away(page):
    tops = {"Bridge": "Bridge", "2oo3 trip": "Trip", "Repair crew": "Cooling", "Cooling (MEF)": "NoFlow"}
    for sample, top in tops.items():
        page.get_by_role("button", name=sample).click()
        expect(page.locator("#summary .top")).to_have_text(top)
        expect(page.locator("#summary .badge")).to_have_text("exact")
        expect(page.locator(".canvas > svg")).to_have_count(2)
    page.locator(".set", has_text="[PumpA PumpB]").click()
    assert lit(page) == {"PumpA", "PumpB"}


def test_a_set_lights_in_both_views(page, tmp_path):
    fill = "shape => getComputedStyle(shape).fill"
    shape = page.locator("#rbd [data-block=B2] .fb-shape").first
    before = shape.evaluate(fill)
    page.locator(".set", has_text="A B2 C1").click()
    assert lit(page) == {"A", "B2", "C1"}
    assert shape.evaluate(fill) != before
    assert downloaded(page, "SVG", tmp_path).read_text().count("fb-marked") == 3
    page.get_by_role("button", name="Tie sets").click()
    page.locator(".set", has_text="B1 C1").click()
    assert (lit(page), lit(page, "working")) == (set(), {"B1", "C1"})
    page.locator("#tree [data-block=C2]").click()
    assert lit(page, "picked") == {"C2"}


def test_conversions_show_proof_and_losses_and_download(page, tmp_path):
    expect(page.locator("#summary tr", has_text="Rare-event sum")).to_contain_text("2.028e-3")
    expect(page.locator("[data-format=mef]")).to_contain_text("Proved equivalent by structure · nothing lost")
    for to, name in {"mef": "fuel.xml", "xlsx": "fuel.xlsx"}.items():
        saved = downloaded(page, f"Download as {to}", tmp_path)
        assert (saved.name, diff(load(saved), load(FUEL)).exit_code) == (name, 0)
    assert "fuel.bei" in zipfile.ZipFile(downloaded(page, "Download as mard", tmp_path)).namelist()
    expect(page.locator("[data-format=mard] .loss", has_text="drawing")).to_be_visible()


def test_an_uploaded_mef_file_refutes_a_wrong_report(page):
    page.set_input_files("#model-files", WRONG / "missed-single-failure.xml")
    expect(page.locator("output")).to_have_text("0.1981")
    page.get_by_role("tab", name="Verify").click()
    page.set_input_files("#results-file", WRONG / "missed-single-failure.report.xml")
    expect(page.locator("#verify .verdict")).to_contain_text("Refuted")
    page.locator("#verify tr", has_text="single point of failure").get_by_role("button").click()
    assert lit(page, "picked") == {"e2"}
    page.locator("#verify").get_by_role("button", name="Clear").click()
    page.get_by_label("Probability", exact=True).and_(page.locator("input")).fill("0.1981")
    page.keyboard.press("Enter")
    expect(page.locator("#verify .verdict")).to_contain_text("Confirmed")


def test_a_comparison_gives_a_counterexample(page):
    page.get_by_role("tab", name="Compare").click()
    page.set_input_files("#other-files", FUEL)
    expect(page.locator("#compare .verdict")).to_contain_text("Equivalent")
    page.get_by_role("button", name="Try a revision").click()
    page.locator("#compare tr", has_text="Counterexample").get_by_role("button").click()
    assert lit(page) == {"B2", "C1"}


def test_a_set_lights_only_in_the_top_that_it_belongs_to(page):
    model = "rbd 1\nblock A q=0.5\nblock B q=0.5\ndiagram S = series(A, B)\ndiagram T = parallel(A, B)\n"
    page.get_by_label("Model text").fill(model)
    expect(page.locator("output")).to_have_text("0.75")
    page.get_by_role("tab", name="Compare").click()
    other = {"name": "b.rbd", "mimeType": "text/plain", "buffer": model.replace("parallel(A, B)", "series(A)").encode()}
    page.set_input_files("#other-files", other)
    expect(page.locator("#compare .verdict")).to_contain_text("Different")
    assert page.locator("#compare .set").count() == 0
    page.get_by_role("button", name="Draw this top").click()
    page.locator("#compare tr", has_text="Counterexample").get_by_role("button").click()
    assert (lit(page), page.locator("#top").input_value()) == ({"A"}, "T")
    page.locator("#top").select_option("S")
    page.locator("#compare").get_by_label("Only the top that is drawn").check()
    expect(page.locator("#compare .verdict")).to_contain_text("Equivalent")


def test_an_error_shows_at_its_line_and_voids_the_numbers(page):
    text = page.get_by_label("Model text")
    text.fill("rbd 1\nblock A q=0.5\ndiagram D = series(A, B)\n")
    expect(page.locator(".line.error")).to_have_attribute("data-line", "3")
    expect(page.locator("output, .download")).to_have_count(0)
    page.get_by_role("button", name="fuel.rbd:3").click()
    page.keyboard.type("block B q=0.5\n")
    expect(page.locator("output")).to_have_text("0.75")
    expect(page.locator(".line.error")).to_have_count(0)


def test_markup_in_a_dropped_file_stays_text(page, tmp_path):
    model = f'rbd 1\nblock "{MARKUP}" "<u>label" q=0.5\nblock "<u>idle"\ndiagram "<u>T" = series("{MARKUP}")\n'
    page.evaluate(DROP, ["<u>.rbd", model])
    expect(page.locator("#summary .top")).to_have_text("<u>T")
    expect(page.locator("#model-notes")).to_contain_text("<u>idle")
    page.locator(".set", has_text=MARKUP).click()
    assert lit(page) == {MARKUP}
    assert page.locator("main img, u").count() == 0
    for saved in [downloaded(page, button, tmp_path) for button in ("SVG", "Report")]:
        page.goto(saved.as_uri())
        expect(page.locator("svg text", has_text="<img").first).to_be_visible()
        assert page.locator("img[src=x], u").count() == 0


def test_the_figures_are_worded_as_on_the_command_line(page, tmp_path):
    path = tmp_path / "near.rbd"
    path.write_text("rbd 1\nblock A q=1e-17\ndiagram T = A")
    page.set_input_files("#model-files", path)
    assert "1 − 1e-17" in run("analyze", path).out
    expect(page.locator("#summary")).to_contain_text("Success probability: 1 − 1e-17")
    # 3 to the power of 35 cut sets, which is odd and past the integers of a double.
    blocks = "".join(f"block {letter}{n}\n" for n in range(35) for letter in "abc")
    chains = ",".join(f"series(a{n},b{n},c{n})" for n in range(35))
    page.get_by_label("Model text").fill(f"rbd 1\n{blocks}diagram D = parallel({chains})")
    expect(page.locator(".tally b")).to_have_text(f"Minimal cut sets: {3**35:,}")


def tab_to(page, selector):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.locator(f"{selector}:focus").count():
            return
    pytest.fail(f"the Tab key never reaches {selector}")


def test_the_keyboard_is_enough(page):
    def frame():
        return [float(each) for each in page.locator("#tree svg").get_attribute("viewBox").split()]

    fitted = frame()
    tab_to(page, "#tree .canvas")
    page.keyboard.press("ArrowRight")
    assert frame()[0] > fitted[0]
    page.keyboard.press("+")
    assert frame()[2] < fitted[2]
    page.keyboard.press("0")
    assert frame() == fitted
    tab_to(page, ".set")
    for key, blocks in (("Enter", {"C1", "C2"}), ("ArrowDown", {"A", "B2", "C1"}), ("Escape", set())):
        page.keyboard.press(key)
        assert lit(page) == blocks
    tab_to(page, ".download")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "fuel.xml"
    tab_to(page, "[role=tab]")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    tab_to(page, "#verify .example")
    page.keyboard.press("Enter")
    expect(page.locator("#verify .verdict")).to_contain_text("Refuted")


def test_the_mouse_pans_and_zooms_and_a_transfer_turns_the_sheet(page, models):
    block = page.locator("#rbd [data-block=A]")
    start = block.bounding_box()
    page.mouse.move(start["x"] + 9, start["y"] + 9)
    page.mouse.down()
    page.mouse.move(start["x"] + 59, start["y"] + 9)
    page.mouse.up()
    assert (block.bounding_box()["x"], lit(page, "picked")) == (pytest.approx(start["x"] + 50, abs=1), set())
    page.mouse.wheel(0, -100)
    eventually(lambda: block.bounding_box()["width"] > 1.2 * start["width"])
    page.set_input_files("#model-files", models / "aralia" / "das9601.xml")
    transfer = page.locator("#tree a[data-sheet]:not([data-sheet='1'])").first
    sheet = transfer.get_attribute("data-sheet")
    transfer.locator(".fb-shape").first.click()
    expect(page.locator(f"#tree-sheet-{sheet}")).to_be_visible()


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 700})
    overflowing = "all => all.filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.className)"
    for tab in ("Analyse and convert", "Verify", "Compare"):
        page.get_by_role("tab", name=tab).click()
        if tab != "Analyse and convert":
            page.locator(".example:visible").click()
            expect(page.locator(".verdict:visible")).to_be_visible()
        assert page.locator("html, .card, .panel > *").evaluate_all(overflowing) == []


def test_the_page_asks_for_the_token(browser, guarded):
    page = browser.new_page()
    page.goto(str(guarded.base_url))
    for token in ("wrong", "sesame"):
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
    expect(page.locator("output")).to_have_text("0.00202647")


def test_event_trees_are_drawn_with_their_sequences(page):
    page.get_by_role("button", name="Event tree").click()
    expect(page.locator("output")).to_have_text("0.2")
    expect(page.locator("#events svg")).to_contain_text("BatchLost")
    expect(page.locator("#summary")).to_contain_text("2.04376e-6")  # 0.2 (0.001 + 0.999 0.02² 0.05475) 0.01
    page.get_by_role("button", name="S3-R2", exact=True).click()
    expect(page.locator("#list")).to_contain_text("{Power, Relief}")
    page.locator("#top").select_option("Cooling")
    expect(page.locator("output")).to_have_text("0.0013996")
    expect(page.locator("#events")).to_be_hidden()
    expect(page.locator("#rbd svg")).to_contain_text("PumpA")


def test_a_what_if_moves_the_figures_and_can_be_undone(page):
    page.locator("#rbd [data-block=C1]").click()
    page.get_by_role("button", name="has failed").click()
    expect(page.locator("output")).to_have_text("0.050285")  # 1 - 0.95 (1 - 0.01 0.03)
    expect(page.locator("#summary")).to_contain_text("Without the what-if: 0.00202647")
    page.locator("#tree [data-block=C2]").click()
    page.locator("#what-if [name=data]").fill("0.5")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("output")).to_have_text("0.50015")
    for name in ("C1", "C2"):
        page.get_by_role("button", name=f"Undo the change to {name}").click()
    expect(page.locator("output")).to_have_text("0.00202647")


def test_a_what_if_by_name_and_on_a_member_of_a_group(page):
    page.locator("textarea").fill("rbd 1\nccf G model=beta-factor q=0.1 factors=0.2 members A, B\ngate T = and(A, B)")
    expect(page.locator("output")).to_have_text("0.026272")
    page.get_by_role("button", name="What if…").click()
    page.keyboard.type("G.beta")
    page.locator("#what-if [name=data]").fill("50%")
    page.keyboard.press("Enter")
    expect(page.locator("output")).to_have_text("0.052375")  # 0.05 + 0.95 0.05 0.05
    page.locator("#tree [data-block=A]").first.click()
    expect(page.locator("#what-if [name=data]")).to_have_value("q=0.1")
    page.locator("#what-if [name=data]").fill("q=0.5")
    page.keyboard.press("Enter")
    expect(page.locator("output")).to_have_text("0.0725")  # 0.05 + 0.45 0.05


def test_all_tops_come_as_one_ranked_table(page):
    page.locator("textarea").fill("rbd 1\n" + "".join(f"block E{n} q=0.{n}; gate T{n} = E{n}\n" for n in range(1, 8)))
    page.get_by_role("tab", name="More results").click()
    page.get_by_role("button", name="All tops").click()
    expect(page.locator("#study tbody tr").first).to_contain_text("T7")


def test_a_sil_check_with_its_curve_and_workbook(page, tmp_path):
    page.locator("textarea").fill("rbd 1\nblock V rate=1e-6 tested=2y\ndiagram SIF = V\n")
    page.locator("#time").fill("2y")
    page.get_by_role("tab", name="More results").click()
    expect(page.locator("#study tr", has_text="SIL band of PFDavg")).to_contain_text("2")
    expect(page.locator("#study img.plot")).to_have_js_property("complete", True)
    assert page.locator("#study img.plot").evaluate("image => image.naturalWidth") > 0
    rows = openpyxl.load_workbook(downloaded(page, "These as a workbook", tmp_path))["Measures"].values
    x = 1e-6 * 17520
    assert {row[1]: row[2] for row in rows}["mean_unavailability"] == pytest.approx(1 + math.expm1(-x) / x)


def test_every_kind_of_result_is_shown(page):
    page.locator("textarea").fill(
        "rbd 1\nblock A q=uniform-deviate(0.1, 0.3)\nblock B q=0.01\ndiagram T = series(A, B)\n"
    )
    page.get_by_role("tab", name="More results").click()
    shown = {"Importance": "RRW", "Bounds and cross-check": "all methods that ran agree", "Uncertainty": "Median"}
    for kind, text in (shown | {"Worked steps": "Reduction", "Sets and cut-offs": "Minimal cut sets: 2"}).items():
        page.locator("#study").get_by_role("button", name=kind).click()
        expect(page.locator("#study > .finding-area")).to_contain_text(text)
    page.locator("#study [name=cutoff]").fill("0.1")
    page.keyboard.press("Tab")
    expect(page.locator("#study > .finding-area")).to_contain_text("Minimal cut sets: 1 down to 0.1")


def test_a_zip_of_several_models_is_migrated(page, tmp_path):
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as archive:
        for name in ("fuel.rbd", "series.rbd"):
            archive.write(SAMPLES / name, f"unit/{name}")
    page.locator("#model-files").set_input_files(tmp_path / "old.zip")
    expect(page.locator("#migrate .verdict")).to_contain_text("2 converted")
    with zipfile.ZipFile(downloaded(page, "Download the converted archive", tmp_path)) as archive:
        assert diff(load(FUEL), load(archive.extract("unit/fuel.xml", tmp_path))).equivalent


def test_the_syntax_help_is_a_sound_model(page):
    page.get_by_role("button", name="Syntax").click()
    expect(page.locator("#syntax")).to_be_visible()
    model = loads("\n".join(["rbd 1", *page.locator("#syntax pre").all_inner_texts()]))
    assert (set(model.tops), list(model.event_trees)) == ({"Feed", "Mesh", "NoFlow"}, ["Leak"])


def test_the_columns_of_a_table_are_mapped_beside_a_preview(page, tmp_path):
    rows = "Zeichen;Wesen;Darunter;Zahl\nT;VERBUND;A,B;\nA;event;;0.1\nB;event;;0.3\n"
    (tmp_path / "export.csv").write_text(rows)
    page.locator("#model-files").set_input_files(tmp_path / "export.csv")
    expect(page.locator("#model-status")).to_contain_text("Not read")
    page.get_by_role("button", name="Columns…").click()
    expect(page.locator("#previews")).to_contain_text("VERBUND")
    for heading, role in {"Zeichen": "name", "Wesen": "type", "Darunter": "inputs", "Zahl": "probability"}.items():
        page.get_by_label(f"Role of {heading}").select_option(role)
    page.locator("#type-words").fill("and=VERBUND")
    page.keyboard.press("Tab")
    expect(page.locator("#columns-outcome")).to_contain_text("and(A, B)")
    page.get_by_role("button", name="Done").click()
    expect(page.locator("output")).to_have_text("0.03")
