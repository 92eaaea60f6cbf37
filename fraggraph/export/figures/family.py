"""One molecule's ions: each with the evidence for its link and its MS/MS spectrum, then their abundance across runs."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate, cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fraggraph.export.families import ReportedIon, families
from fraggraph.export.figures.lettering import (
    DOT,
    Label,
    Span,
    adduct_label,
    draw_label,
    draw_title,
    ion_label,
    label_width,
    name_label,
    probability_text,
    typeset,
)
from fraggraph.export.figures.style import GRAY, INK, MUTED, POINTS_PER_INCH, SURE, house_style, is_doubtful, plain_axes
from fraggraph.export.molecules import ReportedMolecule, molecule_mass
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import one_line

# As in the report. They stay apart for the common kinds of color blindness.
_COLORS = ("#0b66a8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#5a6675")
_ROLES = {"main": "main ion", "in_source": "in-source fragment"}
# In points; as wide as two columns of a journal.
_WIDTH, _LEFT, _SPECTRA_LEFT, _RIGHT = 510, 8, 212, 502
_TITLE_HEIGHT, _ROW_HEIGHT, _THIN_ROW_HEIGHT, _AXIS_HEIGHT, _PROFILE_HEIGHT = 24, 46, 38, 34, 110
_PEAK_HEIGHT, _ION_SIZE, _SMALL_SIZE = 30, 8.5, 6.5
_MOST_LABELS, _LONGEST_RUN_NAME = 5, 18
_KEY = (
    f"MS/MS: fragments in color, pale below probability {SURE};\nother peaks in gray. A triangle marks the precursor."
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079")


def family_figure(compounds: Sequence[Annotation], runs: Sequence[str], title: str | None) -> Figure:
    """One molecule's ions, a row for each with its spectrum, and below them their abundances across the runs."""
    ((molecule, ions),) = families(compounds)
    colors = [color for _, color in zip(ions, cycle(_COLORS))]
    run_count = max(len(ion.abundances) if any(ion.abundances) else 0 for ion in ions)
    names = _short_names(runs if len(runs) == run_count else [str(run + 1) for run in range(run_count)])
    with house_style():
        heading = _heading(molecule) if title is None else [Span(one_line(title))] * bool(title)
        top = _TITLE_HEIGHT if heading else 2
        ends = list(accumulate((_ROW_HEIGHT if ion.annotation else _THIN_ROW_HEIGHT for ion in ions), initial=top))
        below = 26 + 0.72 * max((label_width([Span(name)], _SMALL_SIZE) for name in names), default=0)
        height = ends[-1] + _AXIS_HEIGHT + (_PROFILE_HEIGHT + below if run_count > 1 else 0)
        figure = Figure(figsize=(_WIDTH / POINTS_PER_INCH, height / POINTS_PER_INCH))

        def add_axes(left: float, right: float, upper: float, lower: float) -> Axes:
            return figure.add_axes(
                (left / _WIDTH, 1 - lower / height, (right - left) / _WIDTH, (lower - upper) / height)
            )

        page = add_axes(0, _WIDTH, 0, height)
        page.set(xlim=(0, _WIDTH), ylim=(height, 0))
        page.set_axis_off()
        draw_title(page, heading, _LEFT)
        spectra = add_axes(_SPECTRA_LEFT, _RIGHT, top, ends[-1] + 6)
        _set_up_spectra(spectra, ions, top, ends[-1] + 6)
        for ion, color, end in zip(ions, colors, ends[1:], strict=True):
            _draw_description(page, ion, ions[0], color, end)
            _draw_spectrum(spectra, ion, color, end)
        page.text(_LEFT, ends[-1] + 25, _KEY, size=_SMALL_SIZE, color=MUTED, linespacing=1.4)
        if run_count > 1:
            start = ends[-1] + _AXIS_HEIGHT + 4
            _draw_profiles(add_axes(46, _RIGHT, start, start + _PROFILE_HEIGHT), ions, colors, names)
    return figure


def _heading(molecule: ReportedMolecule) -> Label:
    main = molecule.main
    facts = [f"{molecule_mass(main.formula):.4f} Da", f"probability {probability_text(main.probability)}"]
    if main.rt_seconds is not None:
        facts.insert(1, f"{main.rt_seconds / 60:.2f} min")
    label = [*name_label(molecule.name), *DOT] if molecule.name else []
    return [*label, *typeset(main.formula), *(span for fact in facts for span in [*DOT, Span(fact)])]


def _draw_description(page: Axes, ion: ReportedIon, main: ReportedIon, color: str, baseline: float) -> None:
    """Three lines left of an ion's spectrum: its adduct and m/z, its role, and the evidence for its link."""
    what = f"{_ROLES.get(ion.role, ion.role)}, feature {name_label(ion.id)[0].text}"
    what += "" if ion.annotation else ", no MS/MS"
    lines = [
        ([*adduct_label(ion.adduct, ion.isotope), *DOT, Span(f"m/z {ion.mz:.4f}", 0.85, color=INK)], _ION_SIZE, color),
        ([Span(what)], _SMALL_SIZE, MUTED),
        ([Span(_evidence(ion, main))], _SMALL_SIZE, MUTED),
    ]
    for (label, size, ink), lift in zip(lines, (18.5, 9, 0), strict=True):
        size *= min(1, (_SPECTRA_LEFT - _LEFT - 4) / label_width(label, size))
        draw_label(page, _LEFT + label_width(label, size) / 2, baseline - lift, label, size, ink)


def _evidence(ion: ReportedIon, main: ReportedIon) -> str:
    """The link's probability, and where measured its time and mass differences, correlation and shared peaks."""
    if (link := ion.link) is None:
        return ""
    via = "" if ion.source is None or ion.source is main.annotation else f" to {one_line(ion.source.compound)}"
    parts = [
        (link.rt_difference, "{:+z.1f} s"),
        (link.error_ppm, "{:+z.1f} ppm"),
        (link.correlation, "r = {:z.2f}"),
        (link.shared_peaks, "1 shared peak" if link.shared_peaks == 1 else "{} shared peaks"),
    ]
    facts = ", ".join(form.format(value) for value, form in parts if value is not None).replace("-", "\N{MINUS SIGN}")
    return f"link {probability_text(link.probability)}{via}{': ' * bool(facts)}{facts}"


def _set_up_spectra(axes: Axes, ions: list[ReportedIon], top: float, bottom: float) -> None:
    """Set up one m/z axis for all spectra. The y axis counts points down the page, so each has its own baseline."""
    masses = [ion.mz for ion in ions]
    masses += [fragment.mz for ion in ions if ion.annotation for fragment in ion.annotation.trees[0].fragments]
    margin = max(8, 0.07 * (max(masses) - min(masses)))
    axes.set(xlim=(min(masses) - margin, max(masses) + margin), ylim=(bottom, top), yticks=[], facecolor="none")
    axes.set_xlabel("m/z", style="italic", color=INK, labelpad=2)
    plain_axes(axes)
    axes.spines["left"].set_visible(False)


def _draw_spectrum(axes: Axes, ion: ReportedIon, color: str, baseline: float) -> None:
    """An ion's precursor and MS/MS peaks. The strongest fragments get their formula where that covers nothing."""
    axes.axhline(baseline, color=GRAY, linewidth=0.4)
    axes.plot(ion.mz, baseline + 2, "^", color=color, markersize=3.2, markeredgewidth=0)
    if ion.annotation is None:
        return
    peaks, tree = ion.annotation.peaks, ion.annotation.trees[0]
    explained = {fragment.peak: fragment for fragment in tree.fragments if fragment.peak is not None}
    doubts = {peak: is_doubtful(fragment) for peak, fragment in explained.items()}
    tips = [baseline - _PEAK_HEIGHT * peak.intensity for peak in peaks]
    for doubt, ink, width, alpha in ((None, GRAY, 0.5, 1), (True, color, 1.0, 0.45), (False, color, 1.0, 1)):
        chosen = [i for i in range(len(peaks)) if doubts.get(i) == doubt]
        masses, ends = [peaks[i].mz for i in chosen], [tips[i] for i in chosen]
        axes.vlines(masses, baseline, ends, color=ink, linewidth=width, alpha=alpha)
    low, high = axes.get_xlim()
    # The labels so far: the m/z of each one's middle, its height on the page, and half its width in m/z.
    taken: list[tuple[float, float, float]] = []
    for i in sorted(explained, key=tips.__getitem__)[:_MOST_LABELS]:
        label = ion_label(explained[i], tree)
        half_width = (label_width(label, _SMALL_SIZE) / 2 + 1) * (high - low) / (_RIGHT - _SPECTRA_LEFT)
        mz = min(max(peaks[i].mz, low + half_width), high - half_width)
        covers_peak = any(
            abs(peak.mz - mz) < half_width and tip < tips[i] - 1 for peak, tip in zip(peaks, tips, strict=True)
        )
        covers_label = any(abs(x - mz) < half_width + room and abs(y - tips[i]) < 10 for x, y, room in taken)
        if not covers_peak and not covers_label:
            taken.append((mz, tips[i], half_width))
            draw_label(axes, mz, tips[i] - 3, label, _SMALL_SIZE, GRAY if doubts[i] else INK)


def _draw_profiles(axes: Axes, ions: list[ReportedIon], colors: list[str], names: list[str]) -> None:
    """Each ion's abundance by run. The scale is logarithmic, so that one molecule's ions run in parallel.

    A gap is a run without the ion.
    """
    for ion, color in reversed(list(zip(ions, colors, strict=True))):
        logs = [math.log10(value) if value and value > 0 else math.nan for value in ion.abundances]
        axes.plot(logs, "o-" if ion.annotation else "o--", color=color, linewidth=0.8, markersize=1.8)
    every = math.ceil(len(names) * 8 / (_RIGHT - 46))
    axes.set_xticks(range(0, len(names), every), names[::every], rotation=45, ha="right", rotation_mode="anchor")
    axes.set(
        xlim=(-0.5, len(names) - 0.5), ylim=(math.floor(axes.get_ylim()[0]), math.ceil(axes.get_ylim()[1] - 0.1) + 0.1)
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: "10" + f"{power:z.0f}".translate(_SUPERSCRIPTS)))
    axes.set_ylabel("Abundance", color=INK)
    axes.set_xlabel("Run", color=INK, labelpad=2)
    plain_axes(axes)
    axes.tick_params("x", labelsize=_SMALL_SIZE, pad=1)


def _short_names(runs: Sequence[str]) -> list[str]:
    """The runs' names without the start and end that they all share, since they often differ only in their middle."""
    parts = [re.split(r"(?<=[_ ./-])|(?=[_ ./-])", one_line(run)) for run in runs]
    for end in (0, -1):
        while parts and all(len(words) > 1 and words[end] == parts[0][end] for words in parts):
            for words in parts:
                del words[end]
    names = ["".join(words) for words in parts]
    return [
        name if len(name) <= _LONGEST_RUN_NAME else name[: _LONGEST_RUN_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"
        for name in names
    ]
