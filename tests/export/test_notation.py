"""Labelled formulas, as tables and drawings read them."""

from fraggraph.export.figures.lettering import typeset
from fraggraph.export.losses import loss_name
from fraggraph.export.notation import difference, is_radical


def test_labels_are_atoms_of_their_own():
    assert difference("[13C]5H9[15N]O4", "C5H9NO4") == "+[13C]5[15N]-C5N"
    assert (loss_name("H3[15N]"), loss_name("HDO")) == ("ammonia", "water")
    assert is_radical("[13C]5H5[15N]") and not is_radical("[13C]5H6[15N]")


def test_a_mass_number_is_raised_and_a_count_lowered():
    marks = {1: "^", 0: "", -1: "_"}
    spans = typeset("-C2[13C]3H5[15N]")
    written = " ".join(marks[(span.rise > 0) - (span.rise < 0)] + span.text for span in spans)
    assert written == "\N{MINUS SIGN}C _2 ^13 C _3 H _5 ^15 N"
