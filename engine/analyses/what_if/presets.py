"""Three past episodes as stresses. Only their moves in US rates are history."""

from dataclasses import dataclass
from datetime import date

from engine.analyses.what_if.stress import can_move
from engine.files.treasury import treasury_curves
from engine.scenario import Scenario
from engine.scenario.what_if import Shock

ASSUMED = "assumed"


@dataclass(frozen=True)
class Episode:
    """A past move in rates, between the average yields of two months.

    The dollar rises by `dollar` against other currencies.
    """

    first: date
    last: date
    dollar: float
    changes: dict[str, float]


EPISODES = {
    "September to December 2008": Episode(
        date(2008, 9, 15),
        date(2008, 12, 15),
        0.1,
        {
            "rate_vol": 0.5,
            "spreads": 1,
            "fx_vol": 1,
            "equity": -0.3,
            "equity_vol": 1,
            "dependence": 0.2,
        },
    ),
    "Early 2020": Episode(
        date(2020, 1, 15),
        date(2020, 3, 15),
        0.05,
        {
            "rate_vol": 0.3,
            "spreads": 0.8,
            "fx_vol": 0.8,
            "equity": -0.25,
            "equity_vol": 1.5,
            "dependence": 0.1,
        },
    ),
    "2022, to September": Episode(
        date(2021, 12, 15),
        date(2022, 9, 15),
        0.15,
        {"rate_vol": 0.6, "spreads": 0.6, "fx_vol": 0.7, "equity": -0.2, "equity_vol": 0.3},
    ),
}


def _shocks(name: str, episode: Episode, scenario: Scenario) -> list[Shock]:
    before, after = (
        {str(quote.tenor): quote.rate for quote in treasury_curves()[month]}
        for month in (episode.first, episode.last)
    )
    currencies = {rates.currency for rates in scenario.rates}
    history = f"Treasury, {episode.first:%b %Y} to {episode.last:%b %Y}"
    sources: dict[str | None, str] = {"USD": history} if "USD" in currencies else {}
    sources |= {None: f"{ASSUMED}: as in USD"} if currencies - {"USD"} else {}
    shocks = [
        Shock(
            stress=name,
            risk_factor="rates",
            name=currency,
            tenor=tenor,
            shift=round(after[tenor] - before[tenor], 6),
            source=source,
        )
        for currency, source in sources.items()
        for tenor in before
        if tenor in after
    ]
    changes: dict[tuple[str, str | None], float] = {}
    if scenario.currency == "USD":
        changes["fx", None] = round(1 / (1 + episode.dollar) - 1, 4)
    elif "USD" in currencies:
        changes["fx", "USD"] = episode.dollar
    changes |= {(factor, None): change for factor, change in episode.changes.items()}
    return shocks + [
        Shock(stress=name, risk_factor=factor, name=whose, change=change, source=ASSUMED)
        for (factor, whose), change in changes.items()
        if can_move(scenario, factor)
    ]


def preset_stresses(scenario: Scenario) -> dict[str, list[Shock]]:
    """Each episode's shocks by its name, keeping those that apply to this scenario."""
    return {name: _shocks(name, episode, scenario) for name, episode in EPISODES.items()}
