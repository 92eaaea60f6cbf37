import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from fraggraph.cli import main
from fraggraph.export.figures import draw_spectrum, draw_tree
from fraggraph.export.figures.style import house_style


@pytest.fixture
def draw(write_results, caffeine, failed, monkeypatch, tmp_path):
    folder = write_results(caffeine, failed, replace(caffeine, compound="../$x^$", name="<b>&\u8336"))
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["draw", str(folder), *words])


def svg_text(path):
    return "".join(text.text for text in ET.parse(path).findall(".//{*}text"))


def test_a_tree_shows_formulas_and_losses(draw):
    assert draw("caffeine") == 0
    text = svg_text("17.tree.svg")
    assert "17\u00b7Caffeine\u00b7C8H10N4O2[M+H]+" in text
    assert "C8H11N4O2+195.0877C6H8N3O+138.0662" in text
    assert "\u2212C2H3NO\u2212CO\u2212HCN" in text
    assert "not proven" not in text


def test_a_lower_rank_shows_its_own_tree_and_that_it_is_not_proven(draw):
    assert draw("17", "--rank", "2", "-o", "second.SVG") == 0
    assert "C4H10O5\u2022+" in svg_text("second.SVG")
    assert "not proven" in svg_text("second.SVG")


def test_a_spectrum_tells_explained_peaks_from_the_others(draw):
    assert draw("17", "--spectrum", "--title", "Figure 2") == 0
    document = ET.parse("17.spectrum.svg")
    assert [len(document.find(f".//*[@id='{kind}']")) for kind in ("explained", "unexplained")] == [5, 2]
    assert "Figure 2" in svg_text("17.spectrum.svg")
    assert "C6H8N3O+138.0662" in svg_text("17.spectrum.svg")


@pytest.mark.parametrize(("extension", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_every_format_repeats_its_bytes(draw, tmp_path, monkeypatch, extension, start):
    for name, time in (("first", "0"), ("second", "1000000000")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", time)
        assert draw("17", "-o", f"{name}/figure.{extension}", "--dpi", "72") == 0
    first, second = ((tmp_path / name / f"figure.{extension}").read_bytes() for name in ("first", "second"))
    assert first == second
    assert first.startswith(start)
    assert extension != "png" or imread("first/figure.png").min() < 0.5


def test_a_name_stays_text_and_inside_the_folder(draw, tmp_path):
    assert draw("../$x^$") == 0
    (path,) = tmp_path.glob("*.svg")
    assert "../$x^$\u00b7<b>&\u8336" in svg_text(path)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["18"], "no tree"), (["17", "-o", "a.jpg"], ".svg, .png or .pdf"), (["17", "--dpi", "0"], "30 to 2400")],
)
def test_a_refusal_is_one_line(draw, capsys, words, cause):
    assert draw(*words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(("size", "reach"), [(1, 1), (5, 2), (40, 12)])
def test_no_label_covers_another_or_leaves_the_figure(random_annotation, size, reach):
    annotation = random_annotation(size, reach=reach)
    for figure in (draw_tree(annotation.trees[0], annotation), draw_spectrum(annotation, annotation.trees[0])):
        with house_style():
            renderer = FigureCanvasAgg(figure).get_renderer()
            boxes = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
        assert len(boxes) >= 3
        assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
        # A text's box has room for accents and descenders, which formulas lack.
        inked = [box.padded(-1, -2) for box in boxes]
        assert {box.count_overlaps(inked) for box in inked} == {1}
