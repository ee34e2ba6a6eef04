"""The pages' door to lessons and the glossary."""

from engine.analyses.lessons import Figures, move_is_made, verify
from engine.files.lessons import Lesson, Step, glossary, read_lesson, shipped_lessons

__all__ = [
    "Figures",
    "Lesson",
    "Step",
    "glossary",
    "move_is_made",
    "read_lesson",
    "shipped_lessons",
    "verify",
]
