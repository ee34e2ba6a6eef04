"""The pages' door to reading and saving users' files."""

from engine.files import frames, lesson_text, links
from engine.files.assembly.valuation import VALUATION_DATE
from engine.files.frames import to_frame
from engine.files.loading import example_title, examples, load_example
from engine.files.mapping.intake import Intake, Key, Question, Review
from engine.files.mapping.saved import NAME, SavedMapping, is_mapping, write_mapping
from engine.files.saving import download_csv, scenario_zip, table_csv
from engine.files.tables.headers import TABLE
from engine.files.tables.parsing import units_of
from engine.files.tables.read_log import ReadLog, read_log
from engine.files.tables.reading import (
    DROPPED,
    LEAVE_OUT,
    NOT_USED,
    Reading,
    column_topic,
    unit_topic,
    value_topic,
)
from engine.files.templates import choices, table_template, template_workbook, template_zip
from engine.files.uploads import Upload, read_uploads, still_needed
from engine.files.workbook import result_workbook

__all__ = [
    "DROPPED",
    "LEAVE_OUT",
    "NAME",
    "NOT_USED",
    "TABLE",
    "VALUATION_DATE",
    "Intake",
    "Key",
    "Question",
    "ReadLog",
    "Reading",
    "Review",
    "SavedMapping",
    "Upload",
    "choices",
    "column_topic",
    "download_csv",
    "example_title",
    "examples",
    "frames",
    "is_mapping",
    "lesson_text",
    "links",
    "load_example",
    "read_log",
    "read_uploads",
    "result_workbook",
    "scenario_zip",
    "still_needed",
    "table_csv",
    "table_template",
    "template_workbook",
    "template_zip",
    "to_frame",
    "unit_topic",
    "units_of",
    "value_topic",
    "write_mapping",
]
