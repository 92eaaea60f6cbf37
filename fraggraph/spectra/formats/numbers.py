"""Numbers as people and spreadsheets write them."""

import math
import re

_PLAIN = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|nan|inf|infinity)", re.I | re.ASCII)
GROUP_MARKS = re.compile("(?<=[0-9])['\u2019 \xa0\u2009\u202f](?=[0-9]{3}(?![0-9]))")
# East Asian keyboards type full-width digits and signs.
_AS_ASCII = {0x2212: "-"} | {ord(letter) + 0xFEE0: letter for letter in "0123456789.,+-"}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:[.,][0-9]*)?") for mark in ".,"}


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The number in a text, or None. ``decimal`` is the mark of the numbers around it, which settles 1,234.

    >>> parse_number("195,0877"), parse_number("1,043.544"), parse_number("1,234"), parse_number("1,234", ".")
    (195.0877, 1043.544, 1.234, 1234.0)
    """
    if decimal != "," and _PLAIN.fullmatch(text):
        return float(text)
    text = GROUP_MARKS.sub("", text.strip()).translate(_AS_ASCII)
    marks = [letter for letter in text if letter in ".,"]
    if marks and (len(marks) > 1 or decimal not in (None, marks[0])) and _GROUPED[marks[0]].fullmatch(text):
        grouped = len(set(marks)) == 2 or len(text.rpartition(marks[0])[2]) == 3
        text = text.replace(marks[0], "") if grouped else text
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def parse_positive(text: str | None) -> float | None:
    """The number in a text if it is positive and finite, else None."""
    number = parse_number(text) if text else None
    return number if number and 0 < number < math.inf else None


def decimal_mark(text: str) -> str | None:
    """The decimal mark of a written m/z, if it has one."""
    return next((letter for letter in reversed(text) if letter in ".,"), None)
