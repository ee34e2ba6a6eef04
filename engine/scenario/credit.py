"""The inputs of the credit analysis."""

import dataclasses
from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.market import dates
from engine.models.migration import REPAIRS
from engine.models.risky_bonds import RECOVERY_TIMINGS
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column, columns
from engine.scenario.common import Extra, money_column, rate_column
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault, listing

LONGEST_YEARS = 100
MOST_MODELS = 1000

_FIRM = ("assets", "asset_volatility")
_DEBT = ("face", "maturity_years")
_RECOVERIES = ("maturity_recovery", "barrier_recovery")
_RATES = ("rate_mean_reversion", "rate_volatility", "rate_correlation")
_CIR = ("hazard_rate", "mean_reversion", "long_run_hazard", "hazard_volatility")
EQUITY = ("equity", "equity_volatility")
# By model: the columns that it needs, and those that it may have besides `rate` and `recovery`.
PARAMETERS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "merton": (_DEBT, (*_FIRM, *EQUITY)),
    "black-cox": ((*_FIRM, *_DEBT, "barrier"), ("barrier_growth", *_RECOVERIES)),
    "leland": ((*_FIRM, "tax_rate", "bankruptcy_cost"), ("coupon",)),
    "briys-de-varenne": ((*_FIRM, *_DEBT, "barrier_fraction", *_RATES), _RECOVERIES),
    "constant": (("hazard_rate",), ("recovery_timing",)),
    "cir": (_CIR, ("recovery_timing",)),
    "bonds": (("issuer",), ("recovery_timing",)),
    "cds": (("issuer",), ("recovery_timing",)),
    "rating": (("rating",), ("probabilities", "recovery_timing")),
}
STRUCTURAL = ("merton", "black-cox", "leland", "briys-de-varenne")


def _share(help: str, high: float = 1) -> Column:
    return Column("fraction", help, low=0, high=high)


def _volatility(help: str, low: float = 0.001) -> Column:
    return Column("fraction", help, low=low, high=5, doubtful=2)


def _hazard(help: str) -> Column:
    return Column("fraction", help, low=0, high=10, doubtful=1)


def _speed(help: str) -> Column:
    return Column("number", help, low=0, high=20)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CreditModel(Digested):
    """A row of `credit_models`: a named model of default, with the parameters that it uses."""

    KEY: ClassVar[str] = "name"

    name: Annotated[str, Column("text", "Name the curve, for a counterparty's credit_model.")]
    model: Annotated[str, Column("choice", "Say which model gives the curve.", (*PARAMETERS,))]
    rate: Annotated[
        float | None,
        rate_column("Give a flat riskless rate, continuous; blank is the scenario's curve."),
    ] = None
    recovery: Annotated[
        float | None, _share("Give the share recovered at default, such as 40%.", 0.99)
    ] = None
    assets: Annotated[
        float | None, money_column("Give the market value of the firm's assets.", low=1e-6)
    ] = None
    asset_volatility: Annotated[
        float | None, _volatility("Give the volatility of the assets, such as 25%.")
    ] = None
    equity: Annotated[
        float | None, money_column("Give the market value of the shares.", low=1e-6)
    ] = None
    equity_volatility: Annotated[
        float | None, _volatility("Give the volatility of the shares, such as 50%.")
    ] = None
    face: Annotated[
        float | None, money_column("Give the debt's face value, due at maturity.", low=1e-6)
    ] = None
    maturity_years: Annotated[
        float | None,
        Column("number", "Give the years until the debt is due.", low=0.01, high=LONGEST_YEARS),
    ] = None
    barrier: Annotated[
        float | None, money_column("Give the assets that trigger default, as of maturity.")
    ] = None
    barrier_growth: Annotated[
        float | None, rate_column("Give the rate at which the barrier rises; blank is flat.")
    ] = None
    barrier_fraction: Annotated[
        float | None, _share("Give the barrier as a share of the discounted face value.")
    ] = None
    maturity_recovery: Annotated[
        float | None, _share("Give the creditors' share of the assets at maturity; blank is all.")
    ] = None
    barrier_recovery: Annotated[
        float | None, _share("Give their share of the assets at the barrier; blank is all.")
    ] = None
    coupon: Annotated[
        float | None, money_column("Give the perpetual coupon a year; blank is the best one.")
    ] = None
    tax_rate: Annotated[float | None, _share("Give the tax rate, such as 35%.", 0.99)] = None
    bankruptcy_cost: Annotated[
        float | None, _share("Give the share of the assets lost in bankruptcy, such as 50%.")
    ] = None
    rate_mean_reversion: Annotated[
        float | None, _speed("Give the short rate's mean reversion, such as 0.1.")
    ] = None
    rate_volatility: Annotated[
        float | None,
        Column("rate", "Give the short rate's normal volatility, such as 1%.", low=0, high=0.1),
    ] = None
    rate_correlation: Annotated[
        float | None,
        Column("number", "Give the correlation of assets and short rate.", low=-1, high=1),
    ] = None
    hazard_rate: Annotated[
        float | None, _hazard("Give today's default intensity a year, such as 2%.")
    ] = None
    mean_reversion: Annotated[
        float | None, _speed("Give the intensity's mean reversion, such as 0.3.")
    ] = None
    long_run_hazard: Annotated[
        float | None, _hazard("Give the level to which the intensity reverts, such as 4%.")
    ] = None
    hazard_volatility: Annotated[
        float | None, _volatility("Give σ in σ√λ dW, such as 10%.", low=0)
    ] = None
    issuer: Annotated[
        str | None, Column("text", "Name an issuer of bond_yields, or a name of credit_spreads.")
    ] = None
    rating: Annotated[str | None, Column("text", "Give a rating of the transition matrix.")] = None
    probabilities: Annotated[
        str | None,
        Column(
            "choice",
            "Say whether risk premia apply; blank is market if there are rating_spreads.",
            ("historical", "market"),
        ),
    ] = None
    recovery_timing: Annotated[
        str | None,
        Column("choice", "Say what a bond recovers; blank is maturity.", RECOVERY_TIMINGS),
    ] = None
    extra: Extra = ()


_TENOR = Column("tenor", "Give a tenor such as 63D or 5Y, or a date.", synonyms=("maturity",))


@dataclass(frozen=True, kw_only=True, config=STRICT)
class BondYield(Digested):
    """A row of `bond_yields`: an issuer's zero-coupon yield or spread at one tenor."""

    issuer: Annotated[str, Column("text", "Name the issuer of the zero-coupon bond.")]
    tenor: Annotated[str | date, _TENOR]
    risky_rate: Annotated[
        float | None, rate_column("Give the bond's yield, or else its bond_spread.")
    ] = None
    bond_spread: Annotated[
        float | None, rate_column("Give the yield over the riskless one, or else risky_rate.")
    ] = None
    riskless_rate: Annotated[
        float | None, rate_column("Give the riskless yield; blank is the scenario's curve.")
    ] = None
    basis: Annotated[
        str | None,
        Column(
            "choice",
            "Say how the rates are quoted; blank is continuous.",
            ("continuous", "annual", "linear-360", "exponential-252"),
        ),
    ] = None
    business_days: Annotated[
        int | None,
        Column(
            "count",
            "For exponential-252, give the business days; blank counts them on Brazil's calendar.",
            low=1,
            high=262 * LONGEST_YEARS,
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Transition(Digested):
    """A row of `transitions`: the probability of moving from one rating to another."""

    from_rating: Annotated[str, Column("text", "Give the rating at the start.", synonyms=("from",))]
    to_rating: Annotated[
        str, Column("text", "Give the rating at the end, D or NR.", synonyms=("to",))
    ]
    probability: Annotated[
        float,
        Column("fraction", "Give the chance of that move.", low=0, high=1, doubtful=1.01),
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class RatingSpread(Digested):
    """A row of `rating_spreads`: a rating's credit spread at one tenor."""

    rating: Annotated[str, Column("text", "Give a rating of the transition matrix.")]
    tenor: Annotated[str | date, _TENOR]
    spread: Annotated[
        float,
        Column(
            "rate",
            "Give the zero-coupon bond spread, continuous, such as 120bp.",
            low=0,
            high=1.5,
            doubtful=0.3,
        ),
    ]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Credit(Digested):
    """The [credit] section."""

    rate: Annotated[
        float, rate_column("Give the riskless rate to use if the scenario has no curve.")
    ] = 0.05
    recovery: Annotated[
        float, _share("Give the recovery of rating spreads, and of models with none.", 0.99)
    ] = 0.4
    horizon_years: Annotated[
        int, Column("count", "Give the years that the tables cover.", low=5, high=50)
    ] = 10
    transition_years: Annotated[
        float, Column("number", "Give the years that the matrix spans.", low=0.01, high=30)
    ] = 1.0
    not_rated: Annotated[
        str,
        Column(
            "choice",
            "Say where the matrix's NR column goes.",
            ("proportional", "non-default", "stay"),
        ),
    ] = "proportional"
    unbalanced_rows: Annotated[
        str,
        Column(
            "choice",
            "Say what to do with a row of the matrix that does not add up to 100%.",
            ("refuse", "rescale", "stay"),
        ),
    ] = "refuse"
    repair: Annotated[
        str, Column("choice", "Say how an invalid generator is repaired.", ("best", *REPAIRS))
    ] = "best"


@dataclasses.dataclass(frozen=True, kw_only=True)
class CreditInputs:
    """The scenario's [credit] section, and the tables that the credit models read."""

    credit: Credit | None = None
    credit_models: tuple[CreditModel, ...] = dataclasses.field(default=(), repr=False)
    bond_yields: tuple[BondYield, ...] = dataclasses.field(default=(), repr=False)
    transitions: tuple[Transition, ...] = dataclasses.field(default=(), repr=False)
    rating_spreads: tuple[RatingSpread, ...] = dataclasses.field(default=(), repr=False)


def _model(values: Values) -> Iterator[tuple[str, str, str]]:
    """The column, problem and remedy of each fault. A column that was not read counts as given."""
    model, described = values["model"], columns(CreditModel)
    needed, optional = PARAMETERS[model]
    given = {name for name in described if values.get(name, 0) is not None}
    if model == "merton":
        from_equity = given >= set(EQUITY) or not given & set(_FIRM)
        from_equity &= bool(given & set(EQUITY))
        needed, optional = (*needed, *(EQUITY if from_equity else _FIRM)), ()
    for name, column in described.items():
        if name in needed and name not in given:
            yield name, f"is blank, and {model} needs it", column.help
        elif values.get(name) is not None and name not in (
            *("name", "model", "rate", "recovery"),
            *needed,
            *optional,
        ):
            remedy = f"Leave it blank. This row takes {listing((*needed, *optional), 'and', 12)}."
            yield name, f"does not apply to this {model} model", remedy
    if (values.get("barrier") or 0) > (values.get("face") or float("inf")):
        remedy = "Lower it: creditors cannot claim more than they are owed."
        yield "barrier", f"is above the face value, {values['face']:,.15g}", remedy


def _models(draft: Draft) -> Iterator[Fault]:
    if len(draft.tables.get("credit_models", ())) > MOST_MODELS:
        problem = f"has more than {MOST_MODELS:,} rows"
        yield Fault(file="credit_models", problem=problem, remedy="Split the scenario.")
    for row, values in draft.rows("credit_models"):
        for fault in _model(values) if "model" in values else ():
            yield row_fault("credit_models", row, values, *fault)


def _tenors(draft: Draft, table: str, owner: str) -> Iterator[Fault]:
    today, seen = draft.heading.get("valuation_date"), set()
    for row, values in draft.rows(table):
        if not (today and (tenor := values.get("tenor"))):
            continue
        years = (tenor - today).days / 366 if isinstance(tenor, date) else dates.tenor_years(tenor)
        if not 0 < years <= min(LONGEST_YEARS, 2195 - today.year):
            problem = f"is not within {LONGEST_YEARS} years after the valuation date, {today}"
            yield row_fault(table, row, values, "tenor", problem, "Correct one or the other.")
            continue
        due = values.get(owner), tenor if isinstance(tenor, date) else dates.add_tenor(today, tenor)
        if due in seen:
            remedy = f"Keep one quote for each {owner} and maturity."
            yield row_fault(table, row, values, "tenor", "is repeated", remedy)
        seen.add(due)


def _bonds(draft: Draft) -> Iterator[Fault]:
    for row, bond in draft.rows("bond_yields"):
        quotes = [bond[name] for name in ("risky_rate", "bond_spread") if name in bond]
        if len(quotes) == 2 and quotes.count(None) != 1:
            problem = "is blank, as is bond_spread" if None in quotes else "has a bond_spread too"
            yield row_fault("bond_yields", row, bond, "risky_rate", problem, "Give one of the two.")
        if bond.get("business_days") and bond.get("basis", "exponential-252") != "exponential-252":
            problem, remedy = "applies only to the basis exponential-252", "Leave it blank."
            yield row_fault("bond_yields", row, bond, "business_days", problem, remedy)


def _transitions(draft: Draft) -> Iterator[Fault]:
    seen = set()
    for row, values in draft.rows("transitions"):
        move = values.get("from_rating"), values.get("to_rating")
        if None not in move and move in seen:
            problem, remedy = "is repeated for its from_rating", "Keep one row for each move."
            yield row_fault("transitions", row, values, "to_rating", problem, remedy)
        seen.add(move)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in credit_models, bond_yields, rating_spreads and transitions."""
    yield from _models(draft)
    yield from _tenors(draft, "bond_yields", "issuer")
    yield from _tenors(draft, "rating_spreads", "rating")
    yield from _bonds(draft)
    yield from _transitions(draft)
