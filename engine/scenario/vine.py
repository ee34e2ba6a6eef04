"""The inputs of the vine analysis: [vine], and the loss_history table."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.models.copulas import FAMILIES, Copula
from engine.models.copulas.copula import ROTATIONS
from engine.scenario.columns import STRICT, Column, described
from engine.scenario.common import MOST_MONEY, Extra, money_column
from engine.scenario.draft import Draft, Values, row_fault, setting_fault
from engine.scenario.faults import Fault, listing

VARIABLES = ("pd", "lgd", "ead")
PAIR_KEYS = {
    "pd": ("pd_lgd", "pd_ead", "lgd_ead_given_pd"),
    "lgd": ("pd_lgd", "pd_ead_given_lgd", "lgd_ead"),
    "ead": ("pd_lgd_given_ead", "pd_ead", "lgd_ead"),
}
"""By the root: the keys of the pairs PD-LGD, PD-EAD and LGD-EAD."""
PAIR_FAMILIES = tuple(name for name in FAMILIES if name != "comonotonic")
MOST_TAU = 0.99
USUAL_DEGREES_OF_FREEDOM = 4.0

DISTRIBUTIONS = {
    "pd": (
        "truncated-exponential",
        "exponential",
        "beta",
        "vasicek",
        "lognormal",
        "gamma",
        "fixed",
    ),
    "lgd": ("beta", "lognormal", "gamma", "fixed"),
    "ead": ("lognormal", "gamma", "exponential", "fixed", "exposure"),
}
PARAMETERS: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",),),
    "truncated-exponential": (("mean",),),
    "beta": (("a", "b"), ("mean", "std")),
    "vasicek": (("mean", "rho"),),
    "lognormal": (("mu", "sigma"), ("mean", "std")),
    "gamma": (("mean", "std"),),
    "fixed": (("mean",),),
    "exposure": ((),),
}
"""The ways to state each distribution."""
_SPREADS = (1e-3, 30)
"""The range of std / mean."""

_SHAPE = Column("number", "Give a shape of the beta, such as 3.", low=1e-4, high=1e7)
_SIGMA = Column("number", "Give the logarithm's standard deviation.", low=1e-3, high=3)
_FIT = Column("yes/no", "Write true to fit it to loss_history.")


@dataclass(frozen=True, kw_only=True, config=STRICT)
class _Share:
    """What the margins of PD and LGD have in common."""

    distribution: str
    mean: Annotated[
        float | None, Column("fraction", "Give the mean, such as 0.02.", low=0, high=1)
    ] = None
    std: Annotated[
        float | None, Column("fraction", "Give the standard deviation.", low=0, high=1)
    ] = None
    a: Annotated[float | None, _SHAPE] = None
    b: Annotated[float | None, _SHAPE] = None
    mu: Annotated[float | None, Column("number", "Give the logarithm's mean.", low=-30, high=0)] = (
        None
    )
    sigma: Annotated[float | None, _SIGMA] = None
    fit: Annotated[bool | None, _FIT] = None
    centred: Annotated[
        bool | None, Column("yes/no", "Write true to take the mean from the counterparty.")
    ] = None


@dataclass(frozen=True, kw_only=True, config=STRICT)
class PdMargin(_Share):
    """The marginal distribution of PD in [vine]."""

    distribution: Annotated[str, Column("choice", "Name PD's law.", DISTRIBUTIONS["pd"])] = (
        "truncated-exponential"
    )
    rho: Annotated[
        float | None,
        Column("fraction", "Give the asset correlation, such as 0.12.", low=1e-6, high=0.95),
    ] = None


@dataclass(frozen=True, kw_only=True, config=STRICT)
class LgdMargin(_Share):
    """The marginal distribution of LGD in [vine]."""

    distribution: Annotated[str, Column("choice", "Name LGD's law.", DISTRIBUTIONS["lgd"])] = "beta"


@dataclass(frozen=True, kw_only=True, config=STRICT)
class EadMargin:
    """The marginal distribution of EAD in [vine]."""

    distribution: Annotated[str, Column("choice", "Name EAD's law.", DISTRIBUTIONS["ead"])] = (
        "lognormal"
    )
    mean: Annotated[float | None, money_column("Give the mean exposure.")] = None
    std: Annotated[float | None, money_column("Give the standard deviation.")] = None
    mu: Annotated[
        float | None, Column("number", "Give the logarithm's mean.", low=-30, high=35)
    ] = None
    sigma: Annotated[float | None, _SIGMA] = None
    fit: Annotated[bool | None, _FIT] = None


Margin = PdMargin | LgdMargin | EadMargin


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Pair:
    """One pair copula in [vine], stated by Kendall's τ or by its parameter."""

    family: Annotated[str, Column("choice", "Name the copula family.", PAIR_FAMILIES)] = (
        "independence"
    )
    tau: Annotated[
        float | None,
        Column("number", "Give Kendall's τ, such as 0.5.", low=-MOST_TAU, high=MOST_TAU),
    ] = None
    parameter: Annotated[
        float | None, Column("number", "Give the family's ρ or θ.", low=-400, high=400)
    ] = None
    rotation: Annotated[
        int | None, Column("count", "Give 0, 90, 180 or 270 degrees.", low=0, high=270)
    ] = None
    degrees_of_freedom: Annotated[
        float | None, Column("number", "Give Student's ν, such as 4.", low=2, high=50)
    ] = None


_PAIR = Column("record", 'Give a pair copula, such as { family = "frank", tau = 0.4 }.')
_MARGIN = Column("record", 'Give a margin, such as { distribution = "beta", a = 3, b = 2 }.')


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Vine:
    """The [vine] section. Of its six pairs, the three that go with `root` are used."""

    samples: Annotated[
        int, Column("count", "Give the number of draws, such as 100000.", low=1000, high=10**7)
    ] = 100_000
    root: Annotated[str, Column("choice", "Name the variable at the root.", VARIABLES)] = "pd"
    netting_set: Annotated[
        str | None, Column("text", "Name the netting set that gives the exposure and credit.")
    ] = None
    horizon_years: Annotated[
        float | None,
        Column("number", "Give the years in which a default counts.", low=0.01, high=100),
    ] = None
    pd: Annotated[PdMargin, _MARGIN] = PdMargin(mean=0.02)
    lgd: Annotated[LgdMargin, _MARGIN] = LgdMargin(a=3, b=2)
    ead: Annotated[EadMargin, _MARGIN] = EadMargin(mu=0, sigma=0.5)
    pd_lgd: Annotated[Pair, _PAIR] = Pair()
    pd_ead: Annotated[Pair, _PAIR] = Pair()
    lgd_ead: Annotated[Pair, _PAIR] = Pair()
    lgd_ead_given_pd: Annotated[Pair, _PAIR] = Pair()
    pd_ead_given_lgd: Annotated[Pair, _PAIR] = Pair()
    pd_lgd_given_ead: Annotated[Pair, _PAIR] = Pair()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class LossYear:
    """A row of `loss_history`: one year's observed PD, LGD or recovery, and EAD."""

    KEY: ClassVar[str] = "year"

    year: Annotated[
        str, Column("text", "Name the year, or any other period.", synonyms=("period", "quarter"))
    ]
    pd: Annotated[
        float,
        Column(
            "fraction",
            "Give the period's default rate, such as 1.8%.",
            low=0,
            high=1,
            synonyms=("default rate", "default rates", "annual default rate", "default frequency"),
            doubtful=0.3,
        ),
    ]
    lgd: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the mean loss given default, such as 60%.",
            low=0,
            high=1,
            synonyms=("lgd mean", "mean lgd", "average lgd", "loss given default"),
        ),
    ] = None
    recovery: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the mean recovery, in place of lgd.",
            low=0,
            high=1,
            synonyms=("recovery rate", "recovery rates", "mean recovery", "average recovery"),
        ),
    ] = None
    ead: Annotated[
        float | None,
        Column("money", "Give the exposure at default, or leave it blank.", low=0, high=MOST_MONEY),
    ] = None
    extra: Extra = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class VineInputs:
    """The scenario's [vine] section and its loss history."""

    vine: Vine | None = None
    loss_history: tuple[LossYear, ...] = dataclasses.field(default=(), repr=False)


def stated_parameters(margin: Margin) -> dict[str, float]:
    """The numbers that a margin states, by key, without its distribution and switches."""
    switches = ("distribution", "fit", "centred")
    return {k: v for k, v in described(margin).items() if k not in switches and v is not None}


def copula_of(pair: Pair) -> Copula:
    """Raises ValueError for a parameter or a rotation that the family cannot have."""
    nu, rotation = pair.degrees_of_freedom or USUAL_DEGREES_OF_FREEDOM, pair.rotation or 0
    if pair.family == "independence":
        return Copula("independence")
    if pair.tau is None or (pair.family == "student" and pair.tau == 0):
        # With τ = 0, Student's tails are still dependent.
        return Copula(pair.family, pair.parameter or 0, rotation, nu)
    return Copula.from_tau(pair.family, pair.tau, rotation, nu)


_Problem = tuple[str, object, str, str]
"""A key within an inline table, its value, what is wrong and the remedy."""


def _margin_problem(margin: Margin) -> _Problem | None:
    name, given = margin.distribution, stated_parameters(margin)
    if margin.fit:
        if name in ("fixed", "exposure"):
            return "distribution", name, "cannot be fitted", "Choose another, or remove fit."
        return (
            (key, given[key], "is given, and fit is on", "Remove one of the two.")
            if (key := next(iter(given), None))
            else None
        )
    needs_no_mean = getattr(margin, "centred", False) and PARAMETERS[name] == (("mean",),)
    if set(given) not in map(set, PARAMETERS[name]) and (given or not needs_no_mean):
        ways = ", or ".join(listing(way, "and") or "no parameter" for way in PARAMETERS[name])
        problem = f"has {listing(given, 'and') or 'no parameters'}"
        return "distribution", name, problem, f"Give it {ways}, and nothing else."
    mean, std = given.get("mean"), given.get("std")
    if mean is None or name == "fixed":
        return None
    if mean < 1e-12 or (mean == 1 and name in ("beta", "vasicek", "truncated-exponential")):
        return "mean", mean, "leaves no room to vary", 'Change it, or choose "fixed".'
    low, high = (mean * spread for spread in _SPREADS)
    if name == "beta":
        high = min(high, 0.99 * (mean * (1 - mean)) ** 0.5)
    if std is not None and not low <= std <= high:
        problem = f"is out of reach for a {name} of mean {mean:g}"
        return "std", std, problem, f'Give {low:.3g} to {high:.3g}, or choose "fixed".'
    return None


def _pair_problem(pair: Pair) -> _Problem | None:
    family, rotation = pair.family, pair.rotation
    if family == "independence":
        if pair.tau or pair.parameter:
            key, value = ("tau", pair.tau) if pair.tau else ("parameter", pair.parameter)
            return key, value, "is given for an independent pair", "Name a family, or remove it."
        return None
    if (pair.tau is None) == (pair.parameter is None):
        problem = "has no strength" if pair.tau is None else "has both tau and parameter"
        return "family", family, problem, "Give either tau or parameter."
    if pair.degrees_of_freedom and family != "student":
        problem = f"is not a parameter of {family}"
        return "degrees_of_freedom", pair.degrees_of_freedom, problem, "Remove it."
    if rotation and (rotation not in ROTATIONS or not FAMILIES[family].ROTATES):
        remedy = "Only clayton, gumbel and joe rotate, by 90, 180 or 270 degrees."
        return "rotation", rotation, f"is not a rotation of {family}", remedy
    if pair.tau and rotation in (90, 270) and pair.tau > 0:
        remedy = "Make tau negative, or rotate by 0 or 180."
        return "rotation", rotation, "gives negative dependence, but tau is positive", remedy
    try:
        tau = copula_of(pair).tau
    except ValueError as error:
        return "parameter", pair.parameter, "is out of range", f"{error}."
    if abs(tau) > MOST_TAU + 1e-9:
        remedy = f"Keep τ between −{MOST_TAU} and {MOST_TAU}."
        return "parameter", pair.parameter, f"gives a Kendall's τ of {tau:.4f}", remedy
    return None


def _section_faults(section: Values) -> Iterator[Fault]:
    root = section.get("root")
    for key, record in section.items():
        found: _Problem | None = None
        if isinstance(record, Margin):
            found = _margin_problem(record)
        elif isinstance(record, Pair):
            found = _pair_problem(record)
            if root and key not in PAIR_KEYS[root] and record.family != "independence":
                problem = f"is set for a pair that a vine with {root} at its root does not have"
                remedy = f"Its pairs are {listing(PAIR_KEYS[root], 'and')}."
                found = "family", record.family, problem, remedy
        if found:
            yield setting_fault(f"vine.{key}.{found[0]}", *found[1:])


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in [vine], and any year whose LGD and recovery do not add up to 100%."""
    yield from _section_faults(draft.sections.get("vine", {}))
    for row, values in draft.rows("loss_history"):
        lgd, recovery = values.get("lgd"), values.get("recovery")
        if lgd is not None and recovery is not None and abs(lgd + recovery - 1) > 0.005:
            problem, remedy = "is not 100% less the lgd", "Keep one of the two columns."
            yield row_fault("loss_history", row, values, "recovery", problem, remedy)
