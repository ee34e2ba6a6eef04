"""First-to-default: spreads, the seller's dynamic hedge, and what it leaves unhedged."""

import numpy as np
import pandas as pd

from engine.analyses.ftd import prices, studies
from engine.analyses.ftd.inputs import Setup, open_basket
from engine.analyses.ftd.live import live
from engine.analyses.tables import Tables, notes_table
from engine.notes import Caution
from engine.scenario import Scenario
from engine.scenario.scenario import require_readable

_LARGE_RATIO = 5.0
_FEW_PATHS = 30


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has a basket."""
    return bool(scenario.basket)


def notes(setup: Setup) -> pd.DataFrame:
    """The table of notes, such as on impractical hedge ratios or too few paths."""
    found, terms = list(setup.notes), setup.terms
    t = np.union1d(prices.round_times(setup), setup.strategy("II").trade_times[:8])
    large = [
        f"{largest:,.0f} times the notional in strategy {name}"
        for name in setup.only("I", "II").strategies
        if (largest := np.abs(prices.hedge_at(setup, name, t).ratios).max()) > _LARGE_RATIO
    ]
    if large:
        note = (
            f"They reach {' and '.join(large)}. Names that fall almost together but recover "
            "differently can be told apart only by huge opposite positions. Such a hedge is "
            "impractical, and its risk lies in rare paths that the simulation may miss."
        )
        found.append(("Hedge ratios", note))
    market = setup.market()
    survival = np.exp(market.basket.log_joint_survival(np.full((1, 1, 1), market.maturity))).item()
    paying = np.exp(market.basket.log_joint_survival(market.payments[None, None, :1])).item()
    for share, outcome in ((1 - survival, "have a default"), (paying, "reach the first premium")):
        if share * terms.paths < _FEW_PATHS:
            note = (
                f"Only about {share * terms.paths:.2g} of {terms.paths:,} {outcome}, so simulated "
                "figures and their standard errors are unreliable. Add paths."
            )
            found.append(("Paths", Caution(note, "ftd")))
    if terms.hedge_theta not in (None, terms.theta) and terms.copula != "independence":
        note = (
            f"The simulated hedger uses θ = {terms.hedge_theta:g}, and the market {terms.theta:g}."
        )
        found.append(("Wrong θ", note))
    return notes_table(found)


def ftd(scenario: Scenario, *, sweeps: bool = True) -> Tables:
    """Spreads, hedge ratios, simulated P&L and one path in full, for a notional of 1.

    `sweeps=False` leaves out the tables that vary θ and the rebalancing frequency, which take
    most of the time. Raises `InputError` if the scenario has no basket that can be valued.
    """
    require_readable(scenario, "ftd", "basket")
    setup = open_basket(scenario)
    summary = studies.summary(setup)
    tables = {
        "ftd_spreads": prices.spreads(setup),
        "ftd_hedge": prices.hedge(setup),
        "ftd_jumps": prices.jump_matrix(setup),
        "ftd_pnl": summary,
        "ftd_pnl_distribution": studies.distribution(setup),
        "ftd_ledger": studies.ledger(setup),
        "ftd_mean_hedge": studies.mean_hedge(setup),
        "ftd_checks": studies.checks(setup),
    }
    if sweeps:
        tables["ftd_rebalancing"] = studies.rebalancing(setup)
        tables["ftd_dependence"] = prices.dependence(setup)
        tables["ftd_market_copulas"] = prices.market_copulas(setup)
        tables["ftd_bump"] = prices.bump(setup)
        tables["ftd_wrong_theta"] = studies.wrong_theta(setup.only("I", "II"))
    return tables | live(setup) | {"ftd_notes": notes(setup)}
