"""The pages' door to the report and its workbook."""

from engine.report import chapters, record
from engine.report.document import report_html
from engine.report.first_figures import first_figures
from engine.report.results import Results, available, compute
from engine.report.workbook import report_workbook

__all__ = [
    "Results",
    "available",
    "chapters",
    "compute",
    "first_figures",
    "record",
    "report_html",
    "report_workbook",
]
