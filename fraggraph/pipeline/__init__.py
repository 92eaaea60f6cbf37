"""The workflow's jobs and bookkeeping. Only ``SNAKEFILE``, for another workflow's ``module`` statement, is public.

Every job is a new process, so modules here import late.
"""

from fraggraph.pipeline import bundle

__all__ = ["SNAKEFILE"]

SNAKEFILE = str(bundle.ROOT / "Snakefile")
