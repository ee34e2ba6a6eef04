"""The CVA page's views of funding, initial margin and capital."""

from typing import TYPE_CHECKING

import streamlit as st

from engine import Scenario
from engine.dashboard.capital import REGIMES
from engine.dashboard.display import Caution, Tables, money, notes_table, stack
from engine.dashboard.xva import ADJUSTMENTS, Adjustments, funding, waterfall, with_inputs
from engine.dashboard.xva import adjustments_charts as figures
from engine.dashboard.xva import adjustments_explanations as explained
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.controls import Editor

if TYPE_CHECKING:
    from pages.ui.cva.views import Subject

_PLACE = "funding"
_BENEFITS = {"dva": "DVA", "fba": "FBA", "neither": "Neither", "both": "Both, which overlap"}


def _adjustments(subject: "Subject") -> Adjustments:
    return memo.kept("adjustments", lambda: Adjustments(subject.pair.book))


def _optional(edit: Editor, field: str, label: str, help: str, scale: float, step: float) -> None:
    """A number that may be left empty, shown times `scale`."""
    value = edit.value(field)
    shown = None if value is None else round(scale * value, 10)
    bound = edit.bind(field, shown, lambda typed: {field: None if typed is None else typed / scale})
    st.number_input(
        label, value=None, step=step, format="%.15g", placeholder="Not given", help=help, **bound
    )


def _inputs(scenario: Scenario) -> None:
    edit, columns = Editor(_PLACE, scenario.xva, ("xva",)), st.columns(4)
    with columns[0]:
        help = (
            "What the bank pays over the discount rate, for FCA and MVA. Book and market takes "
            "spreads by tenor, under Netting sets."
        )
        _optional(edit, "borrowing_spread", "Borrowing, bp", help, 1e4, 10.0)
    with columns[1]:
        help = "What spare cash earns over the discount rate, for FBA."
        _optional(edit, "lending_spread", "Lending, bp", help, 1e4, 10.0)
    with columns[2]:
        help = "The yearly return that capital must earn, for KVA."
        _optional(edit, "cost_of_capital", "Cost of capital, %", help, 100, 1.0)
    with columns[3]:
        help = "DVA and FBA both value what the bank owes, so a total usually counts one."
        edit.choice("benefit", "Benefit counted", help, _BENEFITS)
    display.refusal(_PLACE)


def _table(tables: Tables, name: str, key: str) -> None:
    shown = [column for each in ("total_xva", *ADJUSTMENTS) for column in (each, f"{each}_se")]
    display.table(tables[name], f"{name}_adjustments", [key, *shown])


def _explanation(subject: "Subject", adjustments: Adjustments) -> None:
    sets = {each.terms.netting_set: each for each in subject.pair.netting_sets}
    with st.expander("How funding, margin and capital are computed", icon=":material/function:"):
        name = next(iter(sets))
        if len(sets) > 1:
            help = "Whose numbers the formulas show."
            name = controls.pick("funding_set", "Netting set", help, {n: n for n in sets})
        worked.write(explained.explain(adjustments, subject.pair, sets[name]))


def everything(subject: "Subject") -> None:
    """The waterfall with every adjustment in it, and the tables behind it."""
    adjustments = _adjustments(subject)
    tables = memo.kept("adjusted xva", lambda: adjustments.added_to(subject.tables))
    parties = tables["counterparty_xva"]
    plot = st.container()
    whole = st.toggle("Whole book", help="Or just the chosen counterparty.", key="funding_book")
    row = (tables["xva_total"] if whole else parties[parties["counterparty"] == subject.name]).iloc[
        0
    ]
    with plot:
        chart = waterfall(row, subject.currency, mirrored=False, counted=adjustments.counted)
        display.chart(chart.update_layout(height=290), "all_adjustments", "Every adjustment")
        whose = "the whole book" if whole else display.inert(subject.name)
        st.caption(
            f"For {whose}, {row['total_counts']} is {money(row['total_xva'], subject.currency)}."
        )
    _inputs(adjustments.book.scenario)
    display.notes(notes_table(adjustments.notes()))
    _table(tables, "counterparty_xva", "counterparty")
    with st.expander("By netting set"):
        _table(tables, "xva", "netting_set")
    _explanation(subject, adjustments)


def initial_margin(subject: "Subject") -> None:
    """One netting set's margin through time, with what it costs."""
    book, sets = subject.pair.book, {s.terms.netting_set: s for s in subject.pair.netting_sets}
    adjustments, plot, columns = _adjustments(subject), st.container(), st.columns([30, 44, 26, 46])
    left, middle, right, last = columns
    with left:
        help = "One of the chosen counterparty's."
        own = sets[controls.pick("margin_set", "Netting set", help, {n: n for n in sets})]
    with middle:
        edit = Editor(_PLACE, own.terms, ("netting_sets", own.terms.netting_set))
        dynamic = {"initial_margin_model": "dynamic", "margined": True, "netting": True}
        bound = edit.bind(
            "dynamic",
            bool(own.terms.margined and own.terms.initial_margin_model == "dynamic"),
            lambda on: dynamic if on else {"initial_margin_model": None},
        )
        help = "Margin that follows the risk, segregated. It turns on netting and margin calls too."
        st.toggle("Dynamic initial margin", help=help, **bound)
    with right:
        help = "The share of moves over the margin period that dynamic margin covers."
        span = 90, 99.9, 0.1
        Editor(_PLACE, book.scenario.xva, ("xva",)).slider(
            "im_quantile", "Quantile", help, span, "%.1f%%", power=2
        )
    with last:
        help = "A payment to a failing party is not covered by variation margin."
        flows = {"unpaid": "Stop", "paid": "Are made"}
        edit = Editor(_PLACE, book.scenario.simulation, ("simulation",))
        edit.choice("margin_period_flows", "Payments in the margin period", help, flows)
    display.refusal(_PLACE)
    with plot:
        if not (found := adjustments.margin_rows(own)):
            st.info(
                "This netting set has no initial margin. Turn it on below.", icon=":material/info:"
            )
            return
        rows, level = stack([found]), book.scenario.simulation.quantile
        chart = figures.margin_profile(rows, subject.currency, level)
        display.chart(
            chart.update_layout(height=250), "initial_margin", "Initial margin through time"
        )
        cva, mva = (
            subject.tables["xva"].set_index("netting_set")["cva"],
            funding.mva(subject.pair, own),
        )
        cost = f"Funding what is posted costs **{money(mva.mean(), subject.currency)}** (MVA)."
        if "mva" not in with_inputs(book.scenario):
            cost = "Its MVA needs a borrowing spread."
        st.markdown(
            f"It leaves a CVA of **{money(cva[own.terms.netting_set], subject.currency)}**. {cost}"
        )
    display.chart_data(rows, "initial_margin_profile")
    _explanation(subject, adjustments)


def capital(subject: "Subject") -> None:
    """The capital that KVA pays for, through time."""
    adjustments, plot = _adjustments(subject), st.container()
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        titles = {name: regime.title for name, regime in REGIMES.items()}
        help = "The rules whose capital KVA pays for. IMM simulates more, and takes seconds."
        Editor(_PLACE, state.scenario().xva, ("xva",)).choice(
            "capital_regime", "Capital regime", help, titles
        )
    with right:
        whole = st.toggle("Whole book", help="Or just the chosen counterparty.", key="funding_book")
    with plot:
        if reason := adjustments.capital.reason:
            display.notes(notes_table([("Capital", Caution(f"It cannot be projected. {reason}"))]))
            return
        names = [each.terms.netting_set for each in subject.pair.netting_sets]
        rows = stack([adjustments.capital.profile(None if whole else names)])
        rows = rows.iloc[: (rows["capital"] > 0).to_numpy().nonzero()[0].max(initial=0) + 2]
        display.chart(
            figures.capital_profile(rows, subject.currency),
            "capital_profile",
            "Capital through time",
        )
        whose = "the whole book" if whole else display.inert(subject.name)
        today = money(rows["capital"].iloc[0], subject.currency)
        st.caption(f"For {whose}, if no trade is added. It starts at today's {today}.")
    display.chart_data(rows, "capital_profile")
    _explanation(subject, adjustments)
