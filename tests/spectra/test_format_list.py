"""Each format that is listed is read, recognized and documented."""

from pathlib import Path

import pytest

from fraggraph.spectra import formats

from .writers import CAFFEINE, PEAKS, pairs

DOCS = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text("utf-8")


@pytest.mark.parametrize("name", [name for name, one in formats.FORMATS.items() if one.extension])
def test_a_format_with_an_extension_is_tested_and_documented(save, name):
    extension = formats.FORMATS[name].extension
    texts = {suffix.lower(): text for suffix, text in CAFFEINE.items()}
    assert extension in texts, "add a writer to writers.py"
    assert formats.recognize(texts[extension]) == name
    ms2 = [one for one in formats.read(save("file", texts[extension]), name) if one.level == 2]
    assert [pairs(one.peaks) for one in ms2] == [PEAKS]
    assert f"`{extension}`" in DOCS.partition("## Formats")[2].partition("\n## ")[0].lower()
