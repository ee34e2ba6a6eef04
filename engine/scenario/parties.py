"""The netting_sets and counterparties tables."""

from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import COUNTERPARTY, MOST_MONEY, NETTING_SET, Extra, money_column
from engine.scenario.settings import spread_column

MOST_MPOR_DAYS = 250


def spread_volatility_column(when: str) -> Column:
    """A column for the relative volatility of credit spreads. `when` goes into its help."""
    help = f"Give the relative volatility of credit spreads {when}, such as 60% a year."
    return Column("fraction", help, low=0, high=5, doubtful=3)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class NettingSet(Digested):
    """A row of `netting_sets`: a counterparty's netting agreement and its margin terms."""

    KEY: ClassVar[str] = "netting_set"

    netting_set: Annotated[str, NETTING_SET]
    counterparty: Annotated[str, COUNTERPARTY]
    netting: Annotated[bool, Column("yes/no", "Say yes if trades offset one another at default.")]
    margined: Annotated[
        bool, Column("yes/no", "Say yes if collateral is exchanged.", synonyms=("csa",))
    ]
    threshold: Annotated[
        float | None,
        money_column("Give the value that the counterparty may owe before it posts margin."),
    ] = None
    mta: Annotated[
        float | None,
        money_column("Give the least that the counterparty transfers.", "minimum transfer amount"),
    ] = None
    rounding: Annotated[
        float | None, money_column("Give the multiple to which the balance is rounded.")
    ] = None
    independent_amount: Annotated[
        float | None,
        money_column("Give the extra collateral held; negative if posted.", "ia", low=-MOST_MONEY),
    ] = None
    variation_margin: Annotated[
        float | None,
        money_column(
            "Give the balance held today (negative if posted); blank is as the agreement calls.",
            "vm",
            low=-MOST_MONEY,
        ),
    ] = None
    mpor_days: Annotated[
        int | None,
        Column(
            "count",
            "Give the margin period of risk in business days; blank is 10.",
            low=0,
            high=MOST_MPOR_DAYS,
            synonyms=("mpor", "margin period of risk"),
        ),
    ] = None
    posted_by: Annotated[
        str | None,
        Column("choice", "Say who posts margin; blank is both.", ("both", "counterparty", "bank")),
    ] = None
    clearing_role: Annotated[
        str | None,
        Column(
            "choice",
            "For capital: the bank's place at a central counterparty; blank is bilateral.",
            ("member", "client", "unprotected_client", "facing_client", "non_qualifying"),
        ),
    ] = None
    remargin_days: Annotated[
        int | None,
        Column(
            "count",
            "For capital: give the business days between margin calls; blank is 1.",
            low=1,
            high=125,
        ),
    ] = None
    hard_to_replace: Annotated[
        bool | None,
        Column("yes/no", "For capital: say yes if a trade or the collateral is illiquid."),
    ] = None
    long_disputes: Annotated[
        bool | None,
        Column("yes/no", "For capital: say yes after more than two long margin disputes."),
    ] = None
    posted_segregated: Annotated[
        bool | None,
        Column("yes/no", "Say yes if initial margin posted is safe from its holder's default."),
    ] = None
    short_term: Annotated[
        bool | None,
        Column("yes/no", "For capital: say yes if every trade was dealt for less than a year."),
    ] = None
    bank_threshold: Annotated[
        float | None, money_column("Give the bank's own threshold; blank is the same as threshold.")
    ] = None
    bank_mta: Annotated[
        float | None,
        money_column("Give the bank's own minimum transfer; blank is the same as mta."),
    ] = None
    initial_margin_held: Annotated[
        float | None, money_column("Give the initial margin that the bank holds.", "im held")
    ] = None
    initial_margin_posted: Annotated[
        float | None, money_column("Give the initial margin that the bank has posted.", "im posted")
    ] = None
    held_segregated: Annotated[
        bool | None,
        Column("yes/no", "Say yes if initial margin held is safe from the bank's default."),
    ] = None
    settlement_currency: Annotated[
        str | None,
        Column(
            "currency",
            "Give the agreement's currency, which its cash margin is in; blank is the scenario's.",
        ),
    ] = None
    initial_margin_model: Annotated[
        str | None,
        Column(
            "choice",
            "Write dynamic for initial margin that follows the risk; blank is the fixed amounts.",
            ("fixed", "dynamic"),
        ),
    ] = None
    collateral_spread: Annotated[
        float | None,
        spread_column("Give what cash margin earns over the discount rate, such as 10bp."),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Counterparty(Digested):
    """A row of `counterparties`: a name's credit, wrong-way model and regulatory standing."""

    KEY: ClassVar[str] = "counterparty"

    counterparty: Annotated[str, COUNTERPARTY]
    rating: Annotated[str | None, Column("text", "Give the rating, such as BBB.")] = None
    sector: Annotated[str | None, Column("text", "Give the sector, such as financial.")] = None
    recovery: Annotated[
        float,
        Column(
            "fraction",
            "Give the share recovered at default, such as 40%.",
            low=0,
            high=1,
            synonyms=("recovery rate",),
        ),
    ]
    hazard_rate: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the default intensity a year, such as 2%: about spread / (1 − recovery).",
            low=0,
            high=10,
            doubtful=1,
            synonyms=("hazard", "intensity"),
        ),
    ] = None
    pd: Annotated[
        float | None,
        Column("fraction", "Give the one-year default probability, for capital.", low=0, high=1),
    ] = None
    lgd: Annotated[
        float | None,
        Column("fraction", "Give the loss given default, for capital.", low=0, high=1),
    ] = None
    wrong_way_model: Annotated[
        str | None,
        Column(
            "choice",
            "Leave it blank for a default that is independent of exposure.",
            (
                "gaussian",
                "student",
                "clayton",
                "gumbel",
                "frank",
                "comonotonic",
                "hazard",
                "intensity",
            ),
        ),
    ] = None
    wrong_way_parameter: Annotated[
        float | None, Column("number", "Give the wrong-way model's parameter.")
    ] = None
    credit_model: Annotated[
        str | None,
        Column("text", "Name a row of credit_models, or leave it blank to use the quotes."),
    ] = None
    basel_class: Annotated[
        str | None,
        Column(
            "choice",
            "For capital: give the exposure class; blank follows the sector.",
            ("sovereign", "public_sector", "bank", "other_financial", "corporate"),
        ),
    ] = None
    large_financial: Annotated[
        bool | None,
        Column(
            "yes/no",
            "For capital: say no for a regulated financial with assets under USD 100bn.",
        ),
    ] = None
    bank_grade: Annotated[
        str | None,
        Column("choice", "For capital: give an unrated bank's grade.", ("A", "B", "C")),
    ] = None
    sme_sales: Annotated[
        float | None,
        Column("number", "For capital: give an SME's yearly sales in EUR million.", low=0, high=50),
    ] = None
    incurred_cva: Annotated[
        float | None, money_column("For capital: give the CVA that is written down already.")
    ] = None
    legal_group: Annotated[
        str | None, Column("text", "For capital: give legally related names the same group.")
    ] = None
    spread_volatility: Annotated[float | None, spread_volatility_column("today")] = None
    stressed_spread_volatility: Annotated[float | None, spread_volatility_column("in stress")] = (
        None
    )
    connected_issuers: Annotated[
        str | None,
        Column(
            "text",
            "For capital: name the shares and reference entities that are legally tied to it, "
            "with ; between them.",
        ),
    ] = None
    regulatory_status: Annotated[
        str | None,
        Column(
            "choice",
            "For the EU's and UK's reliefs: say what it is under EMIR; blank claims none.",
            (
                *("financial", "non_financial", "non_financial_above_threshold"),
                *("pension", "intragroup", "public_body"),
            ),
        ),
    ] = None
    local_risk_weight: Annotated[
        float | None,
        Column(
            "fraction",
            "Give its standardised weight in the EU or UK, such as 0%, if that is not Basel's.",
            low=0,
            high=12.5,
            doubtful=2,
        ),
    ] = None
    global_systemic: Annotated[
        bool | None,
        Column("yes/no", "For capital: say yes for a global systemically important bank."),
    ] = None
    extra: Extra = ()
