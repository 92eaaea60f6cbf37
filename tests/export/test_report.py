"""The report in a real browser. Every test also fails on a console error or a request for anything but the page."""

import os
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from fraggraph.export.figures.layout import tree_layout
from fraggraph.results.annotation import Annotation
from fraggraph.spectra.study.design import StudyRun

ROWS = "#rows tbody tr"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
CENTERS = """nodes => nodes.map(node => [
    node.ariaLabel.split(' ')[0], +node.lastChild.getAttribute('x'), +node.lastChild.getAttribute('y')])"""
OVERLAPS = """nodes => nodes.map(node => node.getBoundingClientRect()).flatMap((a, i, all) => all.slice(0, i)
    .filter(b => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)).length"""

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*OFFLINE, "--disable-gpu"])


@pytest.fixture
def show(browser, write_results, tmp_path):
    """Opens the report of some annotations, away from its results folder, as after being mailed."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
    problems = []
    path = tmp_path / "mailed.html"
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.split("#")[0] == path.as_uri() or problems.append(request.url))

    def open_report(*annotations, link="", **options):
        shutil.move(write_results(*annotations, **options) / "report.html", path)
        page.goto(path.as_uri() + link)
        return page

    yield open_report
    page.close()
    assert problems == []


@pytest.fixture
def page(show, caffeine, glucoside, failed):
    page = show(failed, glucoside, caffeine, settings={"ppm": 5.0, "spectra": "/data/private"})
    expect(page.locator("#tree")).to_be_visible()
    page.click("#show-compounds")
    return page


@pytest.fixture
def leaf(show, experiment, caffeine):
    page = show(*experiment, caffeine)
    expect(page.locator("#tree")).to_be_visible()
    return page


def formulas(page):
    return page.locator(f"{ROWS} .id b").all_inner_texts()


def cells(page, rows):
    return [row.locator("td").all_text_contents() for row in page.locator(rows).all()]


def ids(page):
    return [text.split()[0] for text in page.locator(f"{ROWS} .id div:first-child").all_inner_texts()]


def test_it_opens_on_molecules_cut_at_a_false_discovery_rate(leaf):
    expect(leaf.locator("#discoveries")).to_contain_text("3 of 4 molecules")
    assert formulas(leaf) == ["C21H20O12", "C20H32N6O12S2", "C8H10N4O2"]
    leaf.select_option("#cut", label="1%")
    assert formulas(leaf) == ["C20H32N6O12S2"]
    leaf.fill("#search", "rutin")
    expect(leaf.locator("#shown")).to_have_text("No molecule matches")
    leaf.click("text=show 1 beyond the cut")
    assert formulas(leaf) == ["C27H30O16"]
    leaf.fill("#search", "")
    leaf.select_option("#cut", label="1%")
    leaf.click("#show-compounds")
    assert ids(leaf) == ["2", "1", "3", "4", "5", "6", "17"]


def test_a_molecule_shows_its_ions_their_evidence_and_abundances(leaf):
    expect(leaf.locator("#molecule h2")).to_have_text("C21H20O12")
    rows = cells(leaf, "#ions tbody tr")
    assert [row[:3] for row in rows] == [
        ["[M+H]+", "main", "1"],
        ["[M+Na]+", "adduct", "2"],
        ["[M+H]+M+1", "isotopologue", "4"],
        ["[M+H\u2212C6H10O5]+", "in-source", "3"],
        ["[2M+H]+", "multimer", "90no MS/MS"],
    ]
    assert rows[1][3:] == ["487.0847", "7.5\u00d7105", "+0.5", "+0.4", "0.99", "2", "0.97"]
    expect(leaf.locator("#profiles .profile")).to_have_count(5)
    expect(leaf.locator("#profiles .run")).to_have_text(["young", "old", "blank"])
    leaf.locator("#profiles .column").nth(1).hover()
    expect(leaf.locator("#tooltip")).to_contain_text("leaf_old.mzML[M+H]+ 4.0\u00d7106")
    leaf.locator("#ions button").nth(3).press("Enter")
    expect(leaf.locator("#compound h2")).to_have_text("Compound 3")
    expect(leaf.locator("#ions button").nth(3)).to_be_focused()
    for width in (1100, 700):
        leaf.set_viewport_size({"width": width, "height": 1000})
        leaf.wait_for_function(f"() => document.documentElement.scrollWidth <= {width}")


def test_fragments_show_their_probabilities_and_charges(leaf):
    expect(leaf.locator("#tree .chance")).to_have_text(["0.99", "0.98", "0.42"])
    expect(leaf.locator("#tree .doubtful .ion")).to_have_text("C7H5O4+")
    expect(leaf.locator("#spectrum .peak.doubtful")).to_have_count(1)
    leaf.locator(ROWS).nth(1).click()
    expect(leaf.locator("#tree .ion")).to_have_text(
        ["C20H34N6O12S22+", "C20H33N6O12S2+", "C15H26N5O9S2+", "C20H32N6O11S22+"]
    )
    expect(leaf.locator("#tree .loss")).to_have_text(["\u2212H2O", "\u2212H+", "\u2212C5H8NO3+"])
    expect(leaf.locator("#tree figcaption sup").first).to_have_text("2+")


def test_search_by_fragment_or_loss(leaf):
    leaf.click("#show-compounds")
    for query, found in {
        "loses hexose": ["2", "1", "4", "5"],
        "Loses hexose + deoxyhexose": ["5"],
        "loses hexose and has C7H5O4+": ["1"],
        "loses 162.05 rutin": ["5"],
        "loses HCN": ["17"],
        "loses hcn": ["17"],
        "loses hydrogen radical": [],
        "has C15H11O7": ["1", "3", "4", "5"],
        "has H8C6ON3": ["17"],
        "has 138.066": ["17"],
        "has 298.078": ["6"],
        "has C15H11": [],
        "loses sugars": [],
    }.items():
        leaf.fill("#search", query)
        assert ids(leaf) == found, query
    expect(leaf.locator("#search-line")).to_contain_text("is no formula, mass or named loss")
    leaf.fill("#search", "loses hexose")
    expect(leaf.locator("#tree .found .ion")).to_have_text("C15H11O7+")


@pytest.mark.parametrize("plot", ["elution", "krevelen", "kendrick"])
def test_each_map_selects_and_opens(leaf, plot):
    def center(selector):
        box = leaf.locator(f"#{plot} {selector}").first.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    x, y = center(".dots.chno path")
    leaf.mouse.click(x, y)
    expect(leaf.locator("#molecule h2")).to_have_text("C8H10N4O2 Caffeine")
    assert center(".marks circle") == pytest.approx((x, y), abs=1)
    x, y = center(".dots.s path")
    leaf.mouse.move(x - 9, y - 9)
    leaf.mouse.down()
    leaf.mouse.move(x + 9, y + 9)
    leaf.mouse.up()
    assert formulas(leaf) == ["C20H32N6O12S2"]
    leaf.click("text=Clear the selection")
    assert len(formulas(leaf)) == 3


def test_a_series_lies_level_in_the_kendrick_plot(show, caffeine):
    def with_formula(formula):
        return replace(caffeine, compound=formula, trees=(replace(caffeine.trees[0], formula=formula),))

    page = show(*map(with_formula, ["C4HF7O2", "C8HF15O2", "C12HF23O2"]))
    height = "document.querySelector('#kendrick .dots.other').getBBox().height"
    assert page.evaluate(height) > 50
    page.select_option("#kendrick-base", "CF2")
    assert page.evaluate(height) < 0.2


def test_neighbors_stand_side_by_side_with_what_they_share(leaf):
    assert [row[:4] for row in cells(leaf, "#neighbor-table tbody tr")] == [
        ["5 Rutin", "C27H30O16", "[M+H]+", "+C6H10O4"]
    ]
    expect(leaf.locator("#pair .same-ion .ion")).to_have_text(["C21H21O12+", "C15H11O7+"] * 2)
    expect(leaf.locator("#pair .loss.same-step")).to_have_text(["\u2212C6H10O5"] * 2)
    leaf.fill("#compare", "2")
    expect(leaf.locator("#pair .same-total .ion")).to_have_text(["C15H11O7+", "C15H10NaO7+"])
    expect(leaf.locator("#pair .fragment.same-ion")).to_have_count(0)
    leaf.click("#pair .link")
    expect(leaf.locator("#compound h2")).to_have_text("Compound 2")


def test_large_trees_side_by_side_stay_legible(show, random_annotation):
    page = show(*(replace(random_annotation(50, seed), compound=str(seed)) for seed in (1, 2)))
    page.fill("#compare", "2")
    expect(page.locator("#pair .fragment.same-ion")).to_have_count(100)
    assert page.eval_on_selector_all("#pair rect, #pair .mass, #pair .loss text", OVERLAPS) == 0
    assert page.locator("#pair .ion").first.bounding_box()["height"] > 11
    card, right = (page.locator(selector).last.bounding_box() for selector in ("#neighbors", "#pair svg"))
    assert right["x"] + right["width"] < card["x"] + card["width"]


def test_labelled_formulas_are_drawn_and_found(show, caffeine):
    ions = ["C5[13C]3H11N4O2", "C4[13C]2H8N3O", "C3[13C]2H8N3", "C3[13C]H7N2", "C2[13C]H5N2"]
    fragments = tuple(replace(one, ion_formula=ion) for one, ion in zip(caffeine.trees[0].fragments, ions, strict=True))
    tree = replace(caffeine.trees[0], formula="C5[13C]3H10N4O2", ion_formula=ions[0], fragments=fragments)
    page = show(replace(caffeine, trees=(tree,)))
    expect(page.locator("#tree .ion").first).to_have_text("C513C3H11N4O2+")
    expect(page.locator("#tree .loss").nth(2)).to_have_text("\u221213CHN")
    for query, found in {
        "has [13C]2C3H8N3+": 1,
        "has C5H8N3": 0,
        "loses HN[13C]": 1,
        "loses hydrogen cyanide": 1,
    }.items():
        page.fill("#search", query)
        expect(page.locator(ROWS)).to_have_count(found)


def test_search_open_a_compound_and_switch_candidate(page):
    page.locator(ROWS).nth(1).click()
    expect(page.locator("#compound h2")).to_have_text("Compound 007")
    page.fill("#search", "caff")
    page.locator(ROWS).click()
    expect(page.locator("#compound h2")).to_have_text("Compound 17 Caffeine")
    expect(page.locator("#tree .ion")).to_have_text(["C8H11N4O2+", "C6H8N3O+", "C5H8N3+", "C4H7N2+", "C3H5N2+"])
    expect(page.locator("#tree .loss")).to_have_text(["\u2212C2H3NO", "\u2212CO", "\u2212HCN", "\u2212C2H3N"])
    expect(page.locator("#tree figcaption")).to_contain_text("16.75, proven optimal")
    expect(page.locator("#spectrum .peak.explained")).to_have_count(5)
    expect(page.locator("#isotopes rect.measured, #isotopes rect.predicted")).to_have_count(4)

    page.locator("#candidates tbody tr").nth(1).click()
    expect(page.locator("#tree .ion")).to_have_text(["C7H15O6+", "C4H10O5\u2022+"])
    expect(page.locator("#tree figcaption")).to_contain_text("not proven optimal")
    expect(page.locator("#spectrum .peak.explained")).to_have_count(1)


def test_the_overview_counts_and_shows_no_paths(page):
    expect(page.locator("#statuses .caption")).to_have_text("2 of 3 compounds annotated")
    expect(page.locator("#statuses .tally")).to_have_text(["ok2", "unsupported_charge1"])
    expect(page.locator("#probability-line")).to_contain_text("1 (50%) at 0.9 or more")
    expect(page.locator("#errors .tolerance")).to_have_count(2)
    assert "ppm: 5" in page.inner_text("footer")
    assert "/data/private" not in page.content()


def test_each_polarity_has_its_own_mass_errors(show, caffeine):
    def shifted(number, adduct, error):
        fragments = tuple(replace(fragment, error_ppm=error) for fragment in caffeine.trees[0].fragments)
        tree = replace(caffeine.trees[0], adduct=adduct, fragments=fragments)
        return replace(caffeine, compound=f"{number}{adduct}", trees=(tree,))

    page = show(*(shifted(number, *kind) for number in range(10) for kind in [("[M+H]+", 6.5), ("[M-H]-", -4)]))
    for polarity, text, side in [("positive", "precursors +6.5", 1), ("negative", "precursors \u22124.0", -1)]:
        expect(page.locator(f"#errors-{polarity}")).to_contain_text(text)
        zero, median = (page.locator(f"#errors-{polarity} .{line}").bounding_box() for line in ("zero", "median"))
        assert side * (zero["y"] - median["y"]) > 12


def test_the_table_filters_and_sorts(page):
    for query, found in {"c21h20": ["007"], "195.09": ["17"], "plate charge": ["18"], "nothing": []}.items():
        page.fill("#search", query)
        assert ids(page) == found
    page.fill("#search", "")
    for menu, label, found in [
        ("#probability", "0.9 or more", ["17"]),
        ("#probability", "Below 0.9", ["007"]),
        ("#status", "unsupported_charge", ["18"]),
        ("#sample", "plate 1/A01", ["18", "17"]),
    ]:
        page.select_option(menu, label=label)
        assert ids(page) == found
        page.select_option(menu, index=0)
    for key, order in [("mz", ["17", "18", "007"]), ("mz", ["007", "18", "17"]), ("probability", ["17", "007", "18"])]:
        page.click(f"[data-key={key}]")
        assert ids(page) == order


def test_a_failed_compound_shows_its_reason(page, failed):
    expect(page.locator(ROWS).first).to_contain_text(failed.reason)
    page.locator(ROWS).first.click()
    expect(page.locator("#compound .reason")).to_contain_text(failed.reason)


def test_pointing_links_tree_and_spectrum(show, caffeine):
    page = show(caffeine)
    page.locator("#tree .fragment").nth(1).hover()
    expect(page.locator("#tooltip")).to_contain_text("loss of C2H3NO (methyl isocyanate)")
    tallest = max(page.locator("#spectrum .peak").all(), key=lambda peak: peak.bounding_box()["height"])
    expect(tallest).to_have_class("peak explained lit")

    def point_at(peak):
        box = peak.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 1)

    point_at(page.locator("#spectrum .peak.explained").first)
    expect(page.locator("#tree .lit .ion")).to_have_text("C3H5N2+")
    point_at(page.locator("#spectrum .peak:not(.explained)").first)
    expect(page.locator("#tooltip")).to_contain_text("unexplained: no subformula")
    expect(page.locator("#tree .lit")).to_have_count(0)


def test_the_keyboard_alone_reaches_everything(page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    press("/", "o", "k", "Enter", "ArrowDown")
    expect(page.locator("#compound h2")).to_have_text("Compound 17 Caffeine")
    press("Tab", "ArrowDown")
    expect(page.locator("#tree figcaption")).to_contain_text("C7H14O6")
    press("Tab", "ArrowDown")
    expect(page.locator("#tooltip")).to_contain_text("C4H10O5")
    expect(page.locator("#spectrum .lit")).to_have_count(1)


def test_names_from_the_input_stay_text(show, caffeine, failed):
    name = "</script><!--<img src=x onerror=alert(1)> $run ${x} &amp; \u8336"
    odd = {"compound": name, "sample": name, "source_file": name, "name": name, "notes": (name,), "molecule": name}
    page = show(replace(caffeine, **odd), replace(failed, reason=name))
    expect(page.locator("#compound h2")).to_have_text(f"Compound {name}")
    expect(page.locator("#compound .note")).to_contain_text(name)
    expect(page.locator("#molecule .facts")).to_contain_text(name)
    page.click("#show-compounds")
    expect(page.locator(ROWS).last).to_contain_text(name)
    expect(page.locator("img")).to_have_count(0)


def test_a_link_opens_its_compound_on_a_later_page(show, caffeine):
    page = show(*(replace(caffeine, compound=str(number)) for number in range(250)), link="#compound=205")
    expect(page.locator("#compound h2")).to_have_text("Compound 205 Caffeine")
    expect(page.locator("#shown")).to_have_text("201\u2013250 of 250 molecules")
    page.click("#show-compounds")
    page.click("#previous")
    assert ids(page) == [str(number) for number in range(100, 200)]


@pytest.mark.parametrize("annotations", [[], [Annotation(compound="a.raw", status="vendor_format", reason="convert")]])
def test_a_run_with_no_answer_has_a_report(show, annotations):
    expect(show(*annotations).locator("#statuses .caption")).to_contain_text(f"0 of {len(annotations)} compound")


@pytest.mark.parametrize("size", [1, 60])
def test_a_tree_is_laid_out_as_its_figure_and_fits_on_paper(show, random_annotation, size):
    annotation = random_annotation(size)
    page = show(annotation)
    expect(page.locator("#tree .fragment")).to_have_count(size)
    assert page.eval_on_selector_all("#tree rect, #tree .loss text", OVERLAPS) == 0

    def in_reading_order(places):
        return sorted(places, key=places.get)

    places = tree_layout(annotation.trees[0])
    expected = in_reading_order({ion.ion_formula: places[ion.id][::-1] for ion in annotation.trees[0].fragments})
    centers = page.eval_on_selector_all("#tree .fragment", CENTERS)
    assert expected in [in_reading_order({ion: xy[::step] for ion, *xy in centers}) for step in (1, -1)]

    page.set_viewport_size({"width": 720, "height": 1040})
    page.emulate_media(media="print")
    expect(page.locator("#filters")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 720
    assert page.evaluate("document.querySelector('svg.tree').getBoundingClientRect().height") <= 1000


def test_flags_are_tags_and_a_salt_cluster_passes_no_cut(show, family, doubly_charged):
    runs = [StudyRun("leaf_young.mzML"), StudyRun("leaf_old.mzML", "blank"), StudyRun("leaf_blank.mzML")]
    salt = replace(doubly_charged, kind="salt_cluster", q_value=None)
    page = show(*family, salt, runs=runs, tables=[{"sample": "leaf"}])
    expect(page.locator(f"{ROWS} .tag")).to_have_text(["blank"])
    expect(page.locator("#discoveries")).to_contain_text("1 of 1 molecule")
    expect(page.locator("#molecule")).to_contain_text("0.3 times the blank")
    page.select_option("#cut", "1")
    expect(page.locator(f"{ROWS} .tag")).to_have_text(["blank", "salt cluster"])
