"""A report's tables, whole, as one Excel workbook."""

import pandas as pd

from engine.files.workbook import result_workbook
from engine.report import record
from engine.report.cells import PERCENTAGES
from engine.report.results import Results
from engine.scenario.left_out import left_out_summary

# A column called "value" may hold an amount on one row and a probability on the next.
_FORMATS = dict.fromkeys(PERCENTAGES, "0.00##%") | {"value": "#,##0.00####"}


def report_workbook(results: Results) -> bytes:
    """What identifies the run, then the results that have rows, then the inputs."""
    facts = list(record.about(results).items())
    if stamp := record.experiment_stamp(results):
        facts.insert(0, ("Experiment", stamp))
        facts += [("Changed", change) for change in results.changes]
    facts += [
        (f"Not computed: {name}", str(fault))
        for name, faults in results.refused.items()
        for fault in faults
    ]
    if left_out := left_out_summary(results.scenario.left_out):
        facts.append(("Left out", left_out))
    facts += [("Note", note) for note in results.scenario.notes]
    sheets = {"about": pd.DataFrame(facts, columns=["key", "text"], dtype=str)}
    sheets |= {name: table for name, table in results.tables.items() if len(table)}
    sheets["input settings"] = record.settings_table(results).set_axis(["key", "text"], axis=1)
    sheets |= {f"input {name}": t for name, t in record.input_tables(results.scenario).items()}
    return result_workbook(sheets, _FORMATS)
