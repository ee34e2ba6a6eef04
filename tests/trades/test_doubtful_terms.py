"""Terms that can be priced as they stand, but are more likely to be mistakes."""

from datetime import date

import pytest

from engine.analyses.book.book import open_book
from engine.analyses.book.notes import simulation_notes
from engine.notes import Caution
from tests.support import books

CAP = {"type": "cap", "premium_date": date(2026, 6, 1)}
EURIBOR = {"index": "EURIBOR-6M", "day_count": "30/360"}


@pytest.mark.parametrize(
    ("doubtful", "cure", "warning"),
    [
        (CAP | {"direction": "short", "premium": 1e5}, {"premium": -1e5}, "about 200,000 EUR"),
        (CAP | {"direction": "long", "premium": -1e5}, {"premium": 1e5}, "premium of a bought"),
        (EURIBOR, {"float_day_count": "30/360"}, "serves the floating leg too"),
        ({"rate": 0.12}, {"rate": 0.06}, "points above the curve"),
    ],
)
def test_a_doubtful_term_is_warned_of_until_it_is_cured(doubtful, cure, warning):
    def is_warned(terms):
        notes = simulation_notes(open_book(books.scenario([books.trade(**terms)])))
        return any(isinstance(note, Caution) and warning in note for _, note in notes)

    assert is_warned(doubtful) and not is_warned(doubtful | cure)
