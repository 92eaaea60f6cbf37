"""Molecular formulas and fragmentation trees from MS/MS spectra.

Public are the names in ``__all__``, ``fraggraph.mca`` and ``fraggraph.pipeline.SNAKEFILE``. All else is internal.
"""

from fraggraph.errors import FraggraphError
from fraggraph.version import __version__

# Every job of the workflow imports this package, so not even `typing` is imported here.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from fraggraph.api import (
        Annotation,
        Compound,
        Results,
        Settings,
        Tree,
        annotate_experiment,
        annotate_spectrum,
        load_results,
        read_spectra,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fraggraph' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module("fraggraph.api"), name)

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "Annotation",
    "Compound",
    "FraggraphError",
    "Results",
    "Settings",
    "Tree",
    "__version__",
    "annotate_experiment",
    "annotate_spectrum",
    "load_results",
    "read_spectra",
]
