"""The inputs of the portfolio analysis."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import Extra, money_column
from engine.scenario.draft import Draft, row_fault
from engine.scenario.faults import Fault

MOST_OBLIGORS = 100_000
MOST_RATINGS = 100


def _share(help: str, *synonyms: str) -> Column:
    return Column("fraction", help, low=0, high=1, synonyms=synonyms, doubtful=1.01)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Rating(Digested):
    """A row of `ratings`: the mean and volatility of a rating's one-year default rate."""

    KEY: ClassVar[str] = "rating"

    rating: Annotated[str, Column("text", "Name the rating, such as BBB.", synonyms=("grade",))]
    pd: Annotated[float, _share("Give the mean one-year default rate, such as 0.18%.")]
    pd_volatility: Annotated[
        float,
        _share(
            "Give the standard deviation of the one-year default rate, such as 0.26%.",
            "volatility",
            "standard deviation",
        ),
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Obligor(Digested):
    """A row of `obligors`: a borrower's exposure, LGD, and rating or PD."""

    KEY: ClassVar[str] = "name"

    name: Annotated[
        str,
        Column(
            "text",
            "Name the obligor. Add up its loans in one row, since they default together.",
            synonyms=("obligor", "borrower"),
        ),
    ]
    rating: Annotated[
        str | None, Column("text", "Give a rating of the ratings table.", synonyms=("grade",))
    ] = None
    ead: Annotated[
        float, money_column("Give the exposure at default.", "exposure", "exposure at default")
    ]
    lgd: Annotated[
        float, _share("Give the share lost at default, such as 45%.", "loss given default")
    ]
    pd: Annotated[
        float | None, _share("Give its own one-year default probability; blank is its rating's.")
    ] = None
    rho: Annotated[
        float | None, _share("Give its own asset correlation; blank is its rating's.")
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Portfolio(Digested):
    """The [portfolio] section."""

    source: Annotated[
        str | None,
        Column(
            "choice",
            "Say whose losses are counted; unstated, the obligors if there are any.",
            ("obligors", "counterparties"),
        ),
    ] = None
    ead_method: Annotated[
        str,
        Column("choice", "Say how counterparties' EADs are found.", ("sa-ccr", "cem", "sm", "imm")),
    ] = "sa-ccr"
    copula: Annotated[
        str, Column("choice", "Say how asset values move together.", ("gaussian", "student"))
    ] = "gaussian"
    degrees_of_freedom: Annotated[
        float, Column("number", "Give Student's degrees of freedom, such as 8.", low=3, high=200)
    ] = 8.0
    correlation_scale: Annotated[
        float,
        Column("number", "Give a multiple of every asset correlation, such as 1.", low=0, high=10),
    ] = 1.0
    irb_maturity_years: Annotated[
        float,
        Column("number", "Give IRB's maturity; 1 matches a one-year default loss.", low=1, high=5),
    ] = 1.0
    matrix_obligors: Annotated[
        int,
        Column("count", "Give how many of the largest obligors get matrices.", low=2, high=700),
    ] = 20
    simulate: Annotated[
        bool, Column("yes/no", "Write true to set a plain simulation beside the exact figures.")
    ] = False
    draws: Annotated[
        int, Column("count", "Give the years to simulate, such as 20000.", low=1000, high=10**6)
    ] = 20_000
    seed: Annotated[int, Column("count", "Give a whole number.", low=0, high=10**15)] = 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class PortfolioInputs:
    """The scenario's [portfolio] section, and its tables of ratings and obligors."""

    portfolio: Portfolio | None = None
    ratings: tuple[Rating, ...] = dataclasses.field(default=(), repr=False)
    obligors: tuple[Obligor, ...] = dataclasses.field(default=(), repr=False)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in ratings and obligors, such as a PD volatility that no correlation can give."""
    for table, most in (("ratings", MOST_RATINGS), ("obligors", MOST_OBLIGORS)):
        if len(draft.tables.get(table, ())) > most:
            yield Fault(file=table, problem=f"has more than {most:,} rows", remedy="Split it.")
    for row, values in draft.rows("ratings"):
        pd, volatility = values.get("pd"), values.get("pd_volatility")
        if pd is not None and volatility and volatility > (limit := math.sqrt(pd * (1 - pd))):
            problem = (
                f"is more than any correlation can give: with a PD of {100 * pd:g}%, even obligors "
                f"that all default together give √(PD × (1 − PD)) = {100 * limit:.4g}%"
            )
            remedy = "Check the units of both, or lower the volatility."
            yield row_fault("ratings", row, values, "pd_volatility", problem, remedy)
    for row, values in draft.rows("obligors"):
        if values.get("rating", "") is None and values.get("pd", 0) is None:
            problem, remedy = "is blank, as is pd", "Give a rating or a PD."
            yield row_fault("obligors", row, values, "rating", problem, remedy)
