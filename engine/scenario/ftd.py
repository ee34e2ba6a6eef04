"""The inputs of the first-to-default analysis: the basket table, and [ftd]."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.models.basket.generators import FAMILIES
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import Extra, rate_column
from engine.scenario.draft import Draft, row_fault, setting_fault
from engine.scenario.faults import Fault

FTD = "FtD"
"""What results call the first-to-default swap, in the column of names."""
MOST_THETA = 100.0


@dataclass(frozen=True, kw_only=True, config=STRICT)
class BasketName(Digested):
    """A row of `basket`: a reference name's default intensity and recovery."""

    KEY: ClassVar[str] = "name"

    name: Annotated[str, Column("text", "Name the issuer.", synonyms=("reference entity",))]
    intensity: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the default intensity a year, such as 7%; blank takes the name's credit curve.",
            low=0,
            high=10,
            doubtful=1,
            synonyms=("default intensity", "lambda", "hazard rate", "hazard"),
        ),
    ] = None
    recovery: Annotated[
        float,
        Column(
            "fraction",
            "Give the share recovered in default, such as 40%.",
            low=0,
            high=0.99,
            synonyms=("recovery rate",),
        ),
    ]
    default_time: Annotated[
        float | None,
        Column(
            "number",
            "Give the years until the name defaults on the live path; blank draws it.",
            low=0,
            high=1000,
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CirRate(Digested):
    """Strategy III's short rate, which starts at `ftd.rate`."""

    k: Annotated[
        float, Column("number", "Give the mean reversion, such as 0.03.", low=0, high=5)
    ] = 0.03
    theta: Annotated[
        float, Column("rate", "Give the long-run rate, such as 2%.", low=0, high=0.5)
    ] = 0.02
    sigma: Annotated[
        float, Column("number", "Give the σ of σ√r dW, such as 0.02.", low=0, high=0.5)
    ] = 0.02


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Ftd(Digested):
    """The [ftd] section: the first-to-default swap, its copula and its hedge."""

    maturity_years: Annotated[
        float, Column("number", "Give the swaps' life in years, such as 3.", low=0.001, high=30)
    ] = 3.0
    payments_per_year: Annotated[
        int, Column("count", "Give the number of premiums a year, such as 2.", low=1, high=12)
    ] = 2
    rate: Annotated[float, rate_column("Give the continuous short rate, such as 5%.")] = 0.05
    copula: Annotated[str, Column("choice", "Name the survival copula.", (*FAMILIES,))] = "clayton"
    theta: Annotated[
        float, Column("number", "Give the copula's parameter, such as 2.", low=0, high=MOST_THETA)
    ] = 8.0
    hedge_theta: Annotated[
        float | None,
        Column(
            "number",
            "Give the θ that the hedger believes, or leave it out for the true one.",
            low=0,
            high=MOST_THETA,
        ),
    ] = None
    degrees_of_freedom: Annotated[
        float, Column("number", "Give those of Student's copula, such as 4.", low=2, high=50)
    ] = 4.0
    rebalances_per_year: Annotated[
        int, Column("count", "Give the trades a year: 52 is weekly.", low=1, high=365)
    ] = 52
    bid_offer: Annotated[
        float,
        Column("rate", "Give a CDS's offer less its bid, such as 10bp.", low=0, high=0.1),
    ] = 0.0
    costs_on: Annotated[
        str,
        Column("choice", "Say what a roll pays the bid-offer on.", ("change", "whole_roll")),
    ] = "change"
    cir: Annotated[CirRate, Column("record", "Give k, theta and sigma.")] = dataclasses.field(
        default_factory=CirRate
    )
    paths: Annotated[
        int, Column("count", "Give the number of paths, such as 5000.", low=100, high=200_000)
    ] = 5000
    seed: Annotated[int, Column("count", "Give a whole number.", low=0, high=10**15)] = 1
    live_path: Annotated[
        int, Column("count", "Give the number of the path to show.", low=1, high=10**15)
    ] = 1
    live_path_defaults: Annotated[
        bool, Column("yes/no", "Write true to show only paths with a default before maturity.")
    ] = True


@dataclasses.dataclass(frozen=True, kw_only=True)
class FtdInputs:
    """The scenario's [ftd] section and its basket table."""

    ftd: Ftd | None = None
    basket: tuple[BasketName, ...] = dataclasses.field(default=(), repr=False)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in [ftd] and in the basket table."""
    terms = draft.sections.get("ftd", {})
    if family := terms.get("copula"):
        least = FAMILIES[family].INDEPENDENT
        for key in ("theta", "hedge_theta"):
            if terms.get(key) is not None and terms[key] < least:
                problem = f"is below {least:g}, which is independence in the {family} copula"
                yield setting_fault(f"ftd.{key}", terms[key], problem, f"Give {least:g} or more.")
    scripted = set()
    for row, values in draft.rows("basket"):
        if values.get("name") == FTD:
            problem = "is what the results call the first-to-default swap"
            yield row_fault("basket", row, values, "name", problem, "Choose another name.")
        time = values.get("default_time")
        if time in scripted and time <= terms.get("maturity_years", Ftd().maturity_years):
            problem = "is another name's too, and no two names default at once in this model"
            remedy = "Move one of them by a day, 0.003."
            yield row_fault("basket", row, values, "default_time", problem, remedy)
        if time is not None:
            scripted.add(time)
