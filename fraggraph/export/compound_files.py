"""What is written for one compound, in the job that annotated it: its tree files, and its share of the summaries."""

from fraggraph.export.mgf import mgf_body
from fraggraph.export.molecules import compound_answer
from fraggraph.export.report.entry import report_details, report_entry
from fraggraph.export.rows import table_lines, tree_tsv
from fraggraph.export.summary_records import SummaryRecord, compact_json
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import tree_path


def tree_files(annotation: Annotation, tree_json: str) -> dict[str, bytes]:
    """The JSON and the TSV, by their paths in the results folder. A compound with no answer has neither."""
    if not annotation.trees:
        return {}
    return {
        tree_path(annotation.sample, annotation.compound, ".json"): tree_json.encode(),
        tree_path(annotation.sample, annotation.compound, ".tsv"): tree_tsv(annotation).encode(),
    }


def summary_record(annotation: Annotation) -> bytes:
    """The compound's ``SummaryRecord`` as bytes, for ``write_summary`` and ``write_report``."""
    return SummaryRecord(
        status=annotation.status,
        answer=compound_answer(annotation),
        abundances=compact_json([annotation.abundance, annotation.abundances]),
        lines=list(table_lines(annotation).values()),
        mgf_body=mgf_body(annotation),
        report_entry=report_entry(annotation),
        report_details=report_details(annotation),
    ).to_bytes()
