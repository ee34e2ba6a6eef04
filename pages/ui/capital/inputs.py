"""The capital page's controls, its tables of inputs, and the labels on what it presets."""

from dataclasses import replace

import streamlit as st

from engine import Scenario
from engine.analyses.capital.regimes import Regime
from engine.files.loading import examples, load_example
from engine.files.saving import table_csv
from engine.scenario.faults import listing
from pages.ui.book import uploads
from pages.ui.capital.results import Results
from pages.ui.session import state
from pages.ui.widgets import controls, display, editor
from pages.ui.widgets.controls import Editor

PLACE = "capital"
_MOST_EDITED = 20_000
_PRESET_WORDS = {
    "pd_from_rating": "PDs from ratings",
    "stressed_volatility_factor": "stressed volatilities of {:g} × today's",
    "spread_volatility": "spread volatility of {:.0%}",
    "stressed_spread_volatility": "{:.0%} in stress",
}
_TABLES = {
    "positions": "Positions: trades valued elsewhere",
    "netting_sets": "Netting sets: margin and clearing",
    "counterparties": "Counterparties: rating, sector, PD and LGD",
    "cva_hedges": "CVA hedges: single-name and index CDS",
    "spread_history": "Spread history, for the 2011 advanced charge",
    "payment_legs": "Positions' payment legs, for the Standardised Method",
    "equity_buckets": "Equities' buckets, for SA-CVA",
}


def _keep_presets(found: Results) -> None:
    state.attempt(PLACE, lambda: state.scenario().edit("capital", **found.presets))


def _drop_trades() -> None:
    def positions_only() -> Scenario:
        scenario = state.scenario()
        used = {position.netting_set for position in scenario.positions}
        sets = [terms for terms in scenario.netting_sets if terms.netting_set in used]
        if scenario.name in (load_example(name).name for name in examples()):
            scenario = scenario.edit(name="My positions", description=None)
        return scenario.edit(trades=[], netting_sets=sets)

    state.attempt(PLACE, positions_only)


def labels(found: Results) -> None:
    """Whatever the figures rest on that the open scenario does not say, or may not mean."""
    if found.stand_in:
        st.info(
            "This scenario has no trades or positions, so Basel's fifth SA-CCR example is shown. "
            "Add your own under Inputs."
        )
    if found.source.trades and found.source.positions:
        with st.container(horizontal=True, vertical_alignment="center"):
            trades, positions = found.source.trades, found.source.positions
            st.warning(
                f"These figures cover {display.count(len(positions), 'position')} **and** "
                f"{display.count(len(trades), 'simulated trade')}."
            )
            help = "Remove the simulated trades from the scenario. Undo brings them back."
            st.button("Use the positions alone", on_click=_drop_trades, help=help)
    if found.presets:
        words = (_PRESET_WORDS[key].format(value) for key, value in found.presets.items())
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"**Illustrative presets** fill the scenario's blanks: {listing(words, 'and')}."
            )
            help = "Write them into the scenario, to be saved and used by the command line."
            st.button(
                "Keep them", on_click=_keep_presets, args=(found,), help=help, type="tertiary"
            )


def _editor(found: Results) -> Editor:
    settings = found.assessment.settings
    shown = replace(settings, pd_from_rating=bool(settings.pd_from_rating))
    return Editor(PLACE, shown, ("capital",))


def _stress(found: Results) -> None:
    if found.source.trades and found.assessment.settings.simulate:
        _editor(found).slider(
            "stressed_volatility_factor",
            "Stressed volatilities, × today's",
            "Basel III's IMM simulates again under a stressed calibration, and keeps the worse.",
            (1, 3, 0.1),
            "%.1f",
        )


def regime_controls(found: Results) -> None:
    edit = _editor(found)
    help = (
        "Modelled RWA may not fall below this share of standardised RWA. It binds on a whole bank."
    )
    edit.slider("output_floor", "Output floor", help, (0, 100, 2.5), "%.1f%%", power=2)
    _stress(found)
    help = "Where pd is blank, use S&P's average one-year default rate of 1981 to 2016."
    edit.toggle("pd_from_rating", "PDs from ratings", help)
    with st.expander("More choices"):
        help = "The method for EAD in the regimes before SA-CCR that use no model."
        edit.choice(
            "older_method", "Before SA-CCR", help, {"cem": "CEM", "sm": "Standardised Method"}
        )
        help = "Use the foundation approach's maturity in IRB, in place of the effective one."
        edit.toggle("foundation_maturity", "Maturity of 2.5 years", help)
        help = "The final rules allow this where BA-CVA or SA-CVA covers the risk of downgrades."
        edit.toggle("cap_maturity_adjustment", "Cap the maturity adjustment", help)


def exposure_controls(found: Results) -> None:
    edit = _editor(found)
    help = "IMM's EAD is α × effective EPE. An approved own estimate may go down to 1.2."
    edit.slider("alpha", "IMM's α", help, (1.2, 2, 0.05), "%.2f")
    _stress(found)
    help = "IMM, the advanced charge and SA-CVA simulate the book eight times between them."
    edit.toggle("simulate", "Simulated methods", help)


def charge_controls(found: Results) -> None:
    edit = _editor(found)
    st.caption("The 2011 advanced charge. A complete spread history replaces the first three.")
    for key, label in (
        ("spread_volatility", "Spread volatility, a year"),
        ("stressed_spread_volatility", "Stressed spread volatility"),
    ):
        help = "Relative to the spread itself. A counterparty's own column takes precedence."
        edit.slider(key, label, help, (0, 200, 5), "%d%%", power=2)
    help = "Between any two names. The standardised charge implies 25%."
    edit.slider("spread_correlation", "Spread correlation", help, (0, 100, 5), "%d%%", power=2)
    help = "At least 3; a supervisor raises it after poor backtests."
    edit.slider("var_multiplier", "VaR multiplier", help, (3, 4, 0.05), "%.2f")


def tables(found: Results, _: Regime) -> None:
    upload, sample = st.columns([3, 1], vertical_alignment="center")
    with upload:
        uploads.uploader(
            "Upload positions, netting sets, counterparties, hedges or a spread history"
        )
    sample.download_button(
        "Sample positions",
        lambda: table_csv("positions", load_example("sa-ccr-4").positions),
        "positions.csv",
        "text/csv",
        help="Basel's fourth SA-CCR example, as a file to overwrite.",
        on_click="ignore",
        icon=":material/download:",
    )
    table = controls.pick("capital_table", "Table", "Every edit applies at once.", _TABLES)
    if (count := len(getattr(found.source, table))) > _MOST_EDITED:
        st.caption(f"With {count:,} rows it is too long to edit here: upload a corrected file.")
    else:
        editor.edit_table(table)
