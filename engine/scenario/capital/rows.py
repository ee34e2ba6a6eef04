"""The tables that only capital reads."""

import datetime
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import (
    COUNTERPARTY,
    CURRENCY,
    MOST_MONEY,
    NETTING_SET,
    Extra,
    money_column,
)

ASSET_CLASSES = ("rates", "fx", "credit", "equity", "commodity")
OPTIONS = {"bought_call": "long", "sold_call": "short", "bought_put": "short", "sold_put": "long"}
"""Each kind of option, and whether it is long or short in its risk factor."""


def _years(help: str, *synonyms: str, low: float = 0) -> Column:
    return Column("number", help, low=low, high=100, synonyms=synonyms)


def _price(help: str, *synonyms: str) -> Column:
    return Column("number", help, low=-MOST_MONEY, high=MOST_MONEY, synonyms=synonyms)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class ValuedPosition(Digested):
    """A trade that was valued elsewhere."""

    KEY: ClassVar[str] = "trade_id"

    trade_id: Annotated[
        str, Column("text", "Give each position an id of its own.", synonyms=("id", "deal id"))
    ]
    netting_set: Annotated[str, NETTING_SET]
    asset_class: Annotated[str, Column("choice", "Name the main risk factor.", ASSET_CLASSES)]
    hedging_set: Annotated[
        str | None,
        Column(
            "text",
            "Give a currency for rates, a pair such as EUR/USD for fx, and energy, metals, "
            "agricultural or other for a commodity.",
        ),
    ] = None
    notional: Annotated[
        float,
        money_column(
            "Give a positive amount in the scenario's currency; direction sets the side.", "nominal"
        ),
    ]
    mtm: Annotated[
        float,
        money_column(
            "Give its value to the bank today.",
            *("market value", "mark to market", "npv", "value", "fair value"),
            low=-MOST_MONEY,
        ),
    ]
    direction: Annotated[
        str,
        Column(
            "choice",
            "Say long if it gains when the risk factor rises, as a payer swap or bought "
            "protection does.",
            ("long", "short"),
            synonyms=("side", "long short"),
        ),
    ]
    maturity_years: Annotated[
        float,
        _years("Give the years to the last day on which it can be live.", "years to maturity"),
    ]
    counterparty: Annotated[
        str | None,
        Column(
            "text",
            "Name the counterparty, if netting_sets does not.",
            synonyms=COUNTERPARTY.synonyms,
        ),
    ] = None
    start_years: Annotated[
        float | None,
        _years("Give the years to the start of the underlying period; blank is 0.", low=-100),
    ] = None
    end_years: Annotated[
        float | None,
        _years("Give the years to the end of the underlying period; blank is the maturity."),
    ] = None
    entity: Annotated[
        str | None,
        Column(
            "text",
            "Name the issuer, index or type of commodity, or the two sides of a basis.",
            synonyms=("reference entity", "underlying"),
        ),
    ] = None
    subclass: Annotated[
        str | None,
        Column(
            "text",
            "Give a rating, unrated, index_IG or index_SG for credit; single or index for equity; "
            "electricity, gold, precious_metal or other for a commodity.",
        ),
    ] = None
    option: Annotated[
        str | None, Column("choice", "Leave it blank for a linear trade.", (*OPTIONS,))
    ] = None
    underlying_price: Annotated[
        float | None, _price("Give an option's forward price, or its forward rate such as 0.06.")
    ] = None
    strike: Annotated[
        float | None, _price("Give an option's strike, in the unit of its price.", "strike price")
    ] = None
    exercise_years: Annotated[
        float | None, _years("Give the years to an option's last exercise date.", low=1e-6)
    ] = None
    attachment: Annotated[
        float | None, Column("fraction", "Give a credit tranche's lower point.", low=0, high=1)
    ] = None
    detachment: Annotated[
        float | None, Column("fraction", "Give a credit tranche's upper point.", low=0, high=1)
    ] = None
    risk_kind: Annotated[
        str | None,
        Column(
            "choice", "Leave it blank for an ordinary trade.", ("basis", "volatility", "inflation")
        ),
    ] = None
    principal_exchanges: Annotated[
        int | None,
        Column("count", "Give the number left, if there are several.", low=1, high=1000),
    ] = None
    value_reset_years: Annotated[
        float | None, _years("Give the years until its value is next reset to 0, if it ever is.")
    ] = None
    digital_payoff: Annotated[
        float | None, money_column("Give what a digital option pays; blank for any other trade.")
    ] = None
    unpaid_premium: Annotated[
        float | None,
        money_column("Give the premium still due on a sold option or sold protection, even if 0."),
    ] = None
    outside_csa: Annotated[
        bool | None,
        Column("yes/no", "Say yes if its netting set is margined but this trade is not."),
    ] = None
    jump_to_default: Annotated[
        float | None,
        money_column(
            "If the underlying's issuer is legally tied to the counterparty, give the trade's "
            "value once that issuer has defaulted."
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class PaymentLeg(Digested):
    """One leg of a position, for the Basel II Standardised Method."""

    trade_id: Annotated[str, Column("text", "Name a row of positions.")]
    currency: Annotated[str, CURRENCY]
    leg_notional: Annotated[
        float,
        money_column(
            "Give it in the scenario's currency: positive if received, negative if paid.",
            low=-MOST_MONEY,
        ),
    ]
    modified_duration: Annotated[float, _years("Give the leg's duration, with its notional.")]
    reset_years: Annotated[
        float, _years("Give the years to a floating leg's next reset, or a fixed leg's end.")
    ]
    government: Annotated[
        bool | None, Column("yes/no", "Say yes if its rate is a government's; blank is no.")
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CvaHedge(Digested):
    """Protection that was bought to hedge CVA."""

    KEY: ClassVar[str] = "hedge_id"

    hedge_id: Annotated[str, Column("text", "Give each hedge an id of its own.")]
    relation: Annotated[
        str,
        Column(
            "choice",
            "Say what the CDS refers to: the counterparty, a legally related name, a name of its "
            "sector and region, or an index.",
            ("same_name", "related", "sector", "index"),
        ),
    ]
    counterparty: Annotated[
        str | None, Column("text", "Name the counterparty that is hedged; blank for an index.")
    ] = None
    notional: Annotated[float, money_column("Give the protection bought.", "nominal")]
    maturity_years: Annotated[float, _years("Give the years that it has left.", low=0.01)]
    reference: Annotated[
        str | None,
        Column("text", "Name the index or other name, as credit_spreads and spread_history do."),
    ] = None
    rating: Annotated[
        str | None,
        Column("text", "Give the reference's rating (an index's average), such as BBB."),
    ] = None
    sector: Annotated[
        str | None, Column("text", "Give the reference's sector; blank is the counterparty's.")
    ] = None
    index_weight: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the average BA-CVA risk weight of an index's names, such as 3.5%.",
            low=0,
            high=0.12,
            doubtful=0.3,
        ),
    ] = None
    spread: Annotated[
        float | None,
        Column(
            "rate",
            "Give the reference's spread, such as 80bp, if credit_spreads has none.",
            low=0,
            high=5,
            doubtful=0.3,
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class DefaultFund(Digested):
    """The bank's share of a central counterparty's default fund, and what the CCP reports of it."""

    KEY: ClassVar[str] = "counterparty"

    counterparty: Annotated[str, Column("text", "Name the central counterparty.")]
    contribution: Annotated[float, money_column("Give what the bank has paid into the fund.")]
    unfunded: Annotated[
        float | None, money_column("Give what the CCP may still call for; blank is 0.")
    ] = None
    ccp_capital: Annotated[
        float | None, money_column("Give K_CCP, the hypothetical capital that the CCP reports.")
    ] = None
    ccp_resources: Annotated[
        float | None, money_column("Give the CCP's own money that is lost no later than the fund.")
    ] = None
    all_contributions: Annotated[
        float | None, money_column("Give what all members have paid in, the bank included.")
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class RateShift(Digested):
    """The λ that SA-CCR adds to the rate and the strike of every option in one currency."""

    KEY: ClassVar[str] = "currency"

    currency: Annotated[str, CURRENCY]
    shift: Annotated[
        float,
        Column(
            "rate",
            "Give how far below 0 its rates are presumed able to fall, such as 1%.",
            low=0,
            high=0.25,
            doubtful=0.1,
        ),
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class EquityBucket(Digested):
    """A row of `equity_buckets`: the regulatory bucket of one equity."""

    KEY: ClassVar[str] = "name"

    name: Annotated[str, Column("text", "Name a row of equities.")]
    bucket: Annotated[
        int, Column("count", "Give its SA-CVA bucket, by size, region and sector.", low=1, high=13)
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class SpreadObservation(Digested):
    """A row of `spread_history`: one name's credit spread on a past day."""

    date: Annotated[datetime.date, Column("date", "Give the day, such as 2026-01-15.")]
    name: Annotated[
        str,
        Column("text", "Name the counterparty or index.", synonyms=("ticker", "counterparty")),
    ]
    spread: Annotated[
        float,
        Column(
            "rate",
            "Give that day's CDS spread, such as 120bp, always at the same tenor.",
            low=1e-6,
            high=5,
            doubtful=0.3,
        ),
    ]
    extra: Extra = ()
