"""[rates.<currency>]: a currency's model, and how it is fitted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.models.catalogue import LOWEST_REVERSION, RATE_MODELS
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column, columns
from engine.scenario.draft import Draft, Values, setting_fault
from engine.scenario.faults import Fault, listing

PARAMETERS = tuple(dict.fromkeys(name for kind in RATE_MODELS.values() for name in kind.parameters))
QUOTE_TARGETS = ("swaptions", "caps")
MOST_NORMAL_SIGMA = 0.1
_NORMAL_HELP = "Give the normal volatility: 0.01 is 100 bp a year."


def _reversion(example: float, low: float = 0) -> Column:
    return Column("number", f"Give the mean reversion, such as {example}.", low=low, high=5)


def _normal(many: bool = False) -> Column:
    return Column("rate", _NORMAL_HELP, low=0, high=MOST_NORMAL_SIGMA, many=many)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Rates(Digested):
    """A [rates.<currency>] section: the model, its parameters, and how it is fitted."""

    currency: str
    model: Annotated[str, Column("choice", "Name a rate model.", (*RATE_MODELS,))] = "hull-white"
    calibrate: Annotated[
        bool, Column("yes/no", "Write true to fit the parameters, or false to give them.")
    ] = False
    a: Annotated[float | None, _reversion(0.03, LOWEST_REVERSION)] = None
    k: Annotated[float | None, _reversion(0.1)] = None
    theta: Annotated[
        float | None, Column("rate", "Give the long-run rate, such as 0.04.", low=-0.25, high=1)
    ] = None
    sigma: Annotated[
        float | None,
        Column(
            "rate",
            "Give the volatility: say 0.01 (100 bp a year), 0.25 if lognormal, or 0.05 for CIR.",
            low=0,
            high=2,
        ),
    ] = None
    r0: Annotated[
        float | None, Column("rate", "Give today's short rate, such as 0.05.", low=-0.25, high=1)
    ] = None
    a1: Annotated[float | None, _reversion(0.03)] = None
    sigma1: Annotated[float | None, _normal()] = None
    a2: Annotated[float | None, _reversion(0.5)] = None
    sigma2: Annotated[float | None, _normal()] = None
    rho: Annotated[
        float | None,
        Column("number", "Give the two factors' correlation, such as -0.7.", low=-1, high=1),
    ] = None
    shift: Annotated[
        float | None,
        Column(
            "rate", "Give how far below 0 a lognormal rate may go, such as 2%.", low=0, high=0.25
        ),
    ] = None
    piecewise: Annotated[
        bool | None, Column("yes/no", "Write true for a Hull-White σ that changes in steps.")
    ] = None
    sigma_times: Annotated[
        tuple[float, ...] | None,
        Column(
            "number", "List the years at which σ steps, such as [1, 5].", low=0, high=100, many=True
        ),
    ] = None
    sigmas: Annotated[tuple[float, ...] | None, _normal(many=True)] = None
    calibrate_to: Annotated[
        str | None,
        Column("choice", "Say what the model is fitted to.", (*QUOTE_TARGETS, "curve", "history")),
    ] = None
    instruments: Annotated[
        str | None,
        Column(
            "choice",
            "Say which quotes are fitted.",
            ("all", "at-the-money", "co-terminal", "one-strike"),
        ),
    ] = None
    final_maturity: Annotated[
        float | None,
        Column("number", "Give the years at which co-terminal swaps end.", low=0.25, high=100),
    ] = None
    strike: Annotated[
        float | None, Column("rate", "Give the one strike to fit, such as 3%.", low=-0.25, high=1.5)
    ] = None
    fixed: Annotated[
        tuple[str, ...] | None,
        Column("choice", 'List the parameters to keep, such as ["a"].', PARAMETERS, many=True),
    ] = None
    interpolation: Annotated[
        str, Column("choice", "Say how the curve is interpolated.", ("log-linear", "linear-zero"))
    ] = "log-linear"
    placeholder: Annotated[
        bool | None, Column("yes/no", "Write true to be warned while a is 0.03 and σ is 0.01.")
    ] = None


def _steps(rates: Values) -> Iterator[tuple[str, str, str]]:
    times, sigmas = rates.get("sigma_times") or (), rates.get("sigmas") or ()
    if any(later <= earlier for earlier, later in pairwise((0, *times))):
        yield "sigma_times", "does not rise from 0", "List each time once, in order."
    elif {"sigma_times", "sigmas"} <= rates.keys() and len(sigmas) != len(times) + 1:
        remedy = "List one σ more than there are sigma_times, such as [0.011, 0.01, 0.009]."
        yield "sigmas", f"lists {len(sigmas)}, where sigma_times needs {len(times) + 1}", remedy


def _problems(rates: Values) -> Iterator[tuple[str, str, str]]:
    """(key, problem, remedy). Keys that the model does not read are kept for another."""
    model, fitted = rates["model"], rates.get("calibrate", True)
    kind, in_steps = RATE_MODELS[model], model == "hull-white" and rates.get("piecewise")
    fixed = rates.get("fixed") or () if fitted else ()
    if foreign := [name for name in fixed if name not in kind.parameters]:
        yield (
            "fixed",
            f"holds {foreign[0]}, which {model} lacks",
            f"Use {listing(kind.parameters)}.",
        )
    typed = [name for name in kind.parameters if name in fixed or not fitted]
    if in_steps and "sigma" in typed:
        typed.remove("sigma")
        yield from _steps(rates)
    for name in typed:
        if name in rates and rates[name] is None:
            yield name, "is missing", columns(Rates)[name].help
        elif model == "cir" and rates.get(name, 0) < 0:
            yield name, "is negative, and a CIR rate never is", "Use vasicek for negative rates."
        elif name == "a" and model != "hull-white" and rates.get(name, 0) < 0:
            yield name, f"is negative, which {kind.title} does not allow", "Use hull-white."
        elif name == "sigma" and not kind.lognormal:
            most, help = (
                (1, "Give about 0.05.") if model == "cir" else (MOST_NORMAL_SIGMA, _NORMAL_HELP)
            )
            if rates.get(name, 0) > most:
                yield name, f"is above {most:g} ({most:.0%})", help
    if fitted and not kind.own_curve and rates.get("calibrate_to") not in (None, *QUOTE_TARGETS):
        problem = f"serves only vasicek and cir, since {model} fits any curve exactly"
        yield "calibrate_to", problem, "Use swaptions or caps."
    if fitted and rates.get("instruments") == "one-strike" and rates.get("strike", 0) is None:
        yield "strike", "is missing", columns(Rates)["strike"].help


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in each currency's rate settings."""
    for currency, rates in draft.rates.items():
        for key, problem, remedy in _problems(rates) if "model" in rates else ():
            value = None if isinstance(rates.get(key), tuple) else rates.get(key)
            yield setting_fault(f"rates.{currency}.{key}", value, problem, remedy)
