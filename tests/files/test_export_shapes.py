"""One book of swaps, in every shape that a system exports it, is the same book."""

from dataclasses import dataclass, replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.files.mapping.intake import Intake
from engine.files.mapping.saved import read_mapping, write_mapping
from engine.market.dates import add_tenor
from tests.support import books, forms
from tests.support.exports import review

BASE = books.scenario()
TITLES = {
    "english": ["Deal Ref", "Master Agreement", "Product", "Ccy", "Nominal", "Effective Date"],
    "portuguese": ["Operação", "Acordo", "Produto", "Moeda", "Valor nocional", "Data de início"],
}
TRUTH = ("per cent", "thousands", "the bank pays fixed", "leave out")


@dataclass(frozen=True)
class Swap:
    notional: int
    pays: bool
    start: date
    years: int
    rate: float

    @property
    def end(self):
        return add_tenor(self.start, f"{self.years}Y")

    def side(self, words=("Pay", "Rec"), *, floating=False):
        return words[self.pays == floating]


SWAPS = st.lists(
    st.builds(
        Swap,
        st.integers(1, 900).map(lambda n: n * 250_000),
        st.booleans(),
        st.dates(date(2026, 2, 1), date(2027, 2, 1)),
        st.integers(1, 30),
        st.integers(35, 900).map(lambda n: n / 100),
    ),
    min_size=1,
    max_size=4,
)
INDEX = "EURIBOR-6M"
# The last titles of each shape, and for a swap the last cells of each of its rows.
SHAPES = {
    "one row": (
        ["Maturity Date", "P/R", "Coupon"],
        lambda s: [[s.end, s.side(("P", "R")), s.rate]],
    ),
    "in Portuguese": (
        ["Vencimento", "Ponta", "Taxa"],
        lambda s: [[s.end, s.side(("Paga", "Recebe")), s.rate]],
    ),
    "a tenor": (
        ["Tenor", "Pay/Rec", "Fixed Rate"],
        lambda s: [[f"{s.years}Y", s.side(), s.rate]],
    ),
    "a signed notional": (["End Date", "Fixed Rate"], lambda s: [[s.end, s.rate]]),
    "the floating side": (
        ["End Date", "Floating Pay/Rec", "Fixed Rate"],
        lambda s: [[s.end, s.side(floating=True), s.rate]],
    ),
    "pay and receive columns": (
        ["End Date", "Pay Rate", "Receive Rate"],
        lambda s: [[s.end, s.rate, INDEX] if s.pays else [s.end, INDEX, s.rate]],
    ),
    "a row for each leg": (
        ["End Date", "Leg Type", "Pay/Rec", "Rate", "Index"],
        lambda s: [
            [s.end, "Float", s.side(floating=True), "", INDEX],
            [s.end, "Fixed", s.side(), s.rate, ""],
        ],
    ),
}
DRESS = ("units row", "footnotes", "in thousands", "a cancelled trade", "two-row header")


def export(swaps, shape, language, dress, form):
    titles, last_cells = SHAPES[shape]
    header, rows = [*TITLES[language], *titles, "Status"], []
    cancelled = [replace(swaps[0], rate=9.75)] if "a cancelled trade" in dress else []
    for number, swap in enumerate([*swaps, *cancelled]):
        amount = swap.notional // (1000 if "in thousands" in dress else 1)
        amount *= -1 if shape == "a signed notional" and swap.pays else 1
        first = [f"T{number}", "NS", "IRS", "EUR", amount, swap.start]
        status = "Live" if number < len(swaps) else "Cancelled"
        rows += [[*first, *last, status] for last in last_cells(swap)]

    def cell(value):
        if form.encoding == "xlsx" or isinstance(value, str):
            return value
        return value.strftime(form.dates) if isinstance(value, date) else forms.number(value, form)

    grid = [header, *([cell(value) for value in row] for row in rows)]
    if "units row" in dress:
        is_rate = [title.endswith(("Rate", "Coupon", "Taxa")) for title in header]
        grid.insert(1, ["%" if each else "" for each in is_rate])
    if "two-row header" in dress:
        grid.insert(0, ["Identity", "", "", "Economics", *[""] * (len(header) - 4)])
    if "in thousands" in dress:
        grid = [["Swap positions, EUR '000"], [], *grid]
    if "footnotes" in dress:
        grid += [[], ["Source: end of day run"], ["* Excludes internal trades"]]
    return forms.written(grid, replace(form, gaps=False, title=False))


def terms(scenario):
    return [(t.notional, t.direction, t.start, t.maturity, t.rate) for t in scenario.trades]


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=8)
@given(
    swaps=SWAPS,
    language=st.sampled_from(list(TITLES)),
    dress=st.sets(st.sampled_from(DRESS)),
    form=forms.forms(),
)
def test_every_shape_gives_the_same_swaps_and_then_loads_unasked(
    shape, swaps, language, dress, form
):
    swaps[0] = replace(swaps[0], pays=True)  # Or a signed notional would show no sign.
    suffix, data = export(swaps, shape, language, dress, form)
    truth = (*TRUTH, *(form.truth - {None}))
    first = review({f"book_20260115.{suffix}": data}, *truth, base=BASE)
    assert first.is_settled, first.unsettled()
    assert terms(first.upload.scenario) == [
        (s.notional, s.side(("payer", "receiver")), s.start, s.end, pytest.approx(s.rate / 100))
        for s in swaps
    ]
    saved = Intake(saved=read_mapping("mapping.toml", write_mapping(first.mapping)))
    again = review({f"book_20260116.{suffix}": data}, base=BASE, intake=saved)
    assert (again.questions, again.upload.scenario) == ((), first.upload.scenario)
