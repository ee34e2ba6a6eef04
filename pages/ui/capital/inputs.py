"""The capital page's controls, its tables of inputs, and the labels on what it presets."""

from dataclasses import replace

import streamlit as st

from engine import Scenario
from engine.dashboard.capital import EAD_METHODS
from engine.dashboard.files import examples, load_example, table_csv
from engine.dashboard.scenario import listing
from pages.ui.book import uploads
from pages.ui.capital.results import PLACE, Results
from pages.ui.exposure import csa_controls
from pages.ui.session import state
from pages.ui.widgets import controls, display, editor
from pages.ui.widgets.controls import Editor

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
    "rating_thresholds": "Thresholds that depend on rating",
    "collateral": "Collateral: bonds, equities and other currencies",
    "counterparties": "Counterparties: rating, sector, PD and LGD",
    "cva_hedges": "CVA hedges: single-name and index CDS",
    "default_funds": "Default funds of central counterparties",
    "rate_shifts": "Shifts for negative rates in SA-CCR",
    "spread_history": "Spread history, for the 2011 advanced charge",
    "payment_legs": "Positions' payment legs, for the Standardised Method",
    "equity_buckets": "Equities' buckets, for SA-CVA",
}


def _keep_presets(found: Results) -> None:
    state.attempt(PLACE, lambda: state.scenario().edit("capital", **found.presets))


def _keep_rules(jurisdiction: str) -> None:
    changes = {"jurisdiction": jurisdiction, "simplified_method": None}
    state.attempt(PLACE, lambda: state.scenario().edit("capital", **changes))


def _drop_trades() -> None:
    def positions_only() -> Scenario:
        scenario = state.scenario()
        used = {position.netting_set for position in scenario.positions}
        kept = {
            table: [row for row in getattr(scenario, table) if row.netting_set in used]
            for table in ("netting_sets", "rating_thresholds", "collateral")
        }
        if scenario.name in (load_example(name).name for name in examples()):
            scenario = scenario.edit(name="My positions", description=None)
        return scenario.edit(trades=[], **kept)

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
    rules = found.assessment.settings.jurisdiction
    if rules != (found.source.capital.jurisdiction if found.source.capital else None):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"The scenario does not name **{found.regime.rulebook.title}** as its rules."
            )
            help = "Write the jurisdiction into the scenario, for the report and the command line."
            st.button(
                "Report under them", on_click=_keep_rules, args=(rules,), help=help, type="tertiary"
            )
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
    """Draw the controls for the output floor, stress, PDs and maturity."""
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
    """Draw the controls that move EAD: the agreements, α, stress and which methods run."""
    _agreements(found)
    edit = _editor(found)
    help = "IMM's EAD is α × effective EPE. An approved own estimate may go down to 1.2."
    edit.slider("alpha", "IMM's α", help, (1.2, 2, 0.05), "%.2f")
    _stress(found)
    help = "IMM, the advanced charge and SA-CVA simulate the book eight times between them."
    edit.toggle("simulate", "Simulated methods", help)
    help = "A sold option outside netting and margin agreements then has no EAD in SA-CCR."
    edit.toggle("premiums_paid", "Sold options are paid for", help)


def _agreements(found: Results) -> None:
    """The terms of any netting set that the scenario lists and that has trades."""
    rows = found.rows("sa_ccr_netting_sets")
    reach = (rows["value"].abs() + rows["unmargined_ead"]).groupby(rows["netting_set"]).sum()
    stated = {t.netting_set: t for t in found.source.netting_sets if t.netting_set in reach}
    if stated and not found.stand_in:
        csa_controls.folded(
            "capital_agreement",
            list(stated),
            lambda name: csa_controls.terms_controls(
                found.source, stated[name], lambda: reach[name]
            ),
        )


def bank_controls(found: Results) -> None:
    """The bank's size, and the simplified methods that a small one may choose."""
    edit, settings = _editor(found), found.assessment.settings

    def amount(key: str, label: str, help: str) -> None:
        bound = edit.bind(key, getattr(settings, key), lambda value: {key: value or None})
        label = f"{label}, {found.currency}"
        st.number_input(label, 0.0, value=None, step=1e6, format="%.0f", help=help, **bound)

    amount("tier_1", "Tier 1 capital", "Each group's exposure is set against a share of it.")
    amount("total_assets", "Total assets", "The EU's size tests need it.")
    help = "The limit between two global systemically important banks is 15%, not 25%."
    edit.toggle("global_systemic", "The bank is a G-SIB", help)
    if found.regime.generation == "eu":
        names = {"": "SA-CCR"} | {key: EAD_METHODS[key] for key in ("simplified-sa-ccr", "oem")}
        bound = edit.bind(
            "simplified_method",
            settings.simplified_method or "",
            lambda method: {"simplified_method": method or None, "jurisdiction": "eu"},
        )
        help = "The size tests say which of these the bank may use."
        st.selectbox("EAD by", list(names), format_func=names.__getitem__, help=help, **bound)
    help = "A small bank may set CVA capital equal to default capital, with no credit for hedges."
    edit.toggle("simplified_cva", "Simplified CVA charge", help)


def charge_controls(found: Results) -> None:
    """Draw the controls of the 2011 advanced CVA charge."""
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


def tables(found: Results) -> None:
    """Draw the uploader and the editor for capital's input tables."""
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
