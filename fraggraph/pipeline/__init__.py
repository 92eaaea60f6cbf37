"""The workflow's jobs, and the little that Snakemake cannot know by itself: which work a changed input calls for.

Only ``SNAKEFILE``, for another workflow's ``module`` statement, is public.
"""

from fraggraph.pipeline import bundle

__all__ = ["SNAKEFILE"]

SNAKEFILE = str(bundle.ROOT / "Snakefile")
