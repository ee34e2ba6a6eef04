"""How the backtest is computed, with one test's numbers in it."""

from typing import Any

import pandas as pd

from engine.analyses.backtest.analysis import LIGHTS
from engine.analyses.backtest.past import PRIOR_YEARS
from engine.analyses.backtest.study import Study
from engine.analyses.backtest.thresholds import AMBER, HISTORIES, RED
from engine.explanations.blocks import Blocks, Formula, Prose
from engine.figures.style import percent

KEY_TO_LIGHTS = (
    "↑ is too many outcomes above the upper quantile, which for a swap is the payer's PFE. ↓ is "
    "too many below the lower one, the receiver's. ≠ is ranks that are not uniform. A right model "
    f"shows amber or red in up to {percent(AMBER)} of tests, and red in {percent(RED)}."
)


def source(study: Study) -> str:
    """A sentence on the history that is used."""
    whose = "US Treasury curves" if study.history.shipped else f"Your {study.currency} curves"
    kind = "monthly averages" if study.past.averaged else "one a month"
    return f"{whose} from {study.past.days[0]:%B %Y} to {study.past.days[-1]:%B %Y}, {kind}."


def overview(tests: pd.DataFrame, quantile: float) -> str:
    """A sentence on the rows of `backtest_summary` for one model and measure."""
    above, below = (tests[side].sum() / tests["forecasts"].sum() for side in ("above", "below"))
    lights = tests[list(LIGHTS)].to_numpy()
    return (
        f"{above:.1%} of outcomes were above the forecast's range and {below:.1%} below it, where "
        f"a right model has {percent(1 - quantile)} on each side. Of {lights.size} tests, "
        f"{(lights == 'red').sum()} are red and {(lights == 'amber').sum()} amber."
    )


def verdict(test: Any) -> str:
    """A sentence on one row of `backtest_summary`."""
    return (
        f"Of {test['forecasts']:,} outcomes, {test['above']:,} were above the forecast's range "
        f"({test['above_light']}) and {test['below']:,} below it ({test['below_light']}). A right "
        f"model averages {test['expected']:,.0f} on each side; amber starts at "
        f"{test['amber_from']:,} and red at {test['red_from']:,}. The test of uniform ranks is "
        f"{test['uniformity_light']}, with p = {test['uniformity_p']:.2g}."
    )


def backtest(study: Study, test: Any) -> Blocks:
    """`test` is the row of `backtest_summary` to work through."""
    yield Prose(
        f"**Each month the model is fitted again,** to the {study.settings.window_months} months "
        "before. The data are the surprises in zero rates: each month's rate, less the forward "
        "rate for it of the month before. The model then starts from that day's curve. The swaps "
        "pay fixed, are struck at par on that day, and are valued without accrued interest."
    )
    yield Prose(
        "**The two measures.** Under the risk-neutral one, rates are centred on their forwards. "
        "Under the historical one, the model's Brownian motion drifts by the market price of risk "
        "λ. That comes from the five-year rate's surprises $s$ over all $T$ years known by then, "
        "less convexity, and is pulled towards 0 when $T$ is small. On the last day:"
    )
    yield Formula(
        rf"\lambda = \frac{{\sum s / \sigma_s}}{{T + {PRIOR_YEARS}}} = "
        f"{study.past.prices_of_risk[study.days[-1]]:.2f}"
    )
    yield Prose(
        "**The rank** of an outcome is the forecast's probability of a lower value. A right model "
        f"gives uniform ranks, so a share of {percent(1 - study.quantile)} is beyond each "
        "quantile. Uniformity is measured by Anderson and Darling's distance, where $F$ is the "
        f"share of ranks below $u$. For the {test['subject']} at a {test['horizon_months']}-month "
        "horizon:"
    )
    yield Formula(
        r"\frac1{19} \sum_{u = 0.05}^{0.95} \frac{(F(u) - u)^2}{u\,(1 - u)} = "
        f"{test['distance']:.4f}"
    )
    yield Prose(
        f"**Thresholds allow for overlap.** These {test['forecasts']:,} forecasts cover only "
        f"{test['separate_periods']:,} separate periods. So the whole procedure is repeated on "
        f"{HISTORIES:,} random walks of the same length, and a p-value is the share of them that "
        f"do as badly. Amber is a p-value of {percent(AMBER)} or less, and red {percent(RED)} or "
        "less. Basel requires a backtest of an exposure model (CRE53), but sets no thresholds for "
        "it: these are Wrongway's own."
    )
