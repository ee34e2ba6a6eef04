"""Three ways to a PFE before collateral: value plus add-on, semi-analytic, and simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.capital.parameters import BAND_EDGES, BANDS, CEM_ADD_ONS, CEM_UNNETTED_SHARE
from engine.analyses.exposure.profiles import profile
from engine.analyses.tables import stack
from engine.market.dates import YEAR
from engine.models.rate_model import RateModel
from engine.pricing.pricer import netted_values
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import Sampling
from engine.scenario.capital.vocabulary import INVESTMENT_GRADES, grade
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS
from engine.trades.flows import Flows
from engine.trades.regulatory import years_until

_CEM_CLASSES = {"rates": "rates", "fx": "fx and gold", "equity": "equity"}
_DAILY_PATHS = 10_000


@dataclass(frozen=True)
class PfeMethods:
    """The PFE profiles that the methods give, and the inputs that they rest on."""

    profiles: pd.DataFrame
    inputs: pd.DataFrame


def _daily_moves(model: RateModel, flows: Flows, trades: int) -> FloatArray:
    """Each trade's gain from a day's standard move in each factor, shaped (trades, factors)."""
    day = 1 / YEAR
    moves = np.eye(model.factors) * model.state_deviation(day)

    def value(x: FloatArray) -> FloatArray:
        def bond(name: str) -> FloatArray:
            return model.bond_price(day, np.maximum(flows[name] / YEAR, day), x)

        floating = flows["at_start"] * bond("start") + flows["at_end"] * bond("end")
        each = np.where(flows["known"], flows["amount"] * bond("pay"), floating)
        return np.bincount(flows["trade"], each, trades).astype(float)

    return np.column_stack([(value(move) - value(-move)) / 2 for move in moves])


def _simulated_moves(book: Book, netting_set: NettingSetBook) -> FloatArray:
    """As `_daily_moves`, with a column for each path of one simulated day."""
    simulated_market = replace(book.simulated, sampling=Sampling.of(1, _DAILY_PATHS))
    trade_set, moves = netting_set.trade_set, []
    for part in (
        [trade_set] if netting_set.terms.netting else map(trade_set.only, range(trade_set.trades))
    ):
        values = netted_values(
            replace(simulated_market, days=np.array([0, 1, max(part.last_day, 2)])), part
        )
        moves.append(values[-1] - values[-1].mean() if len(values) else np.zeros(_DAILY_PATHS))
    return np.asarray(np.divide(moves, np.sqrt(_DAILY_PATHS)))


def _cem_class(netting_set: NettingSetBook, trade: Trade) -> str:
    if (asset_class := PRODUCTS[trade.type].asset_class) != "credit":
        return _CEM_CLASSES[asset_class]
    ratings = {each.name: each.rating for each in netting_set.context.references}
    qualifies = grade(ratings.get(trade.underlying or "")) in INVESTMENT_GRADES
    return "qualifying credit" if qualifies else "other credit"


def _formula_inputs(book: Book, netting_set: NettingSetBook) -> dict[str, object]:
    """The inputs of both formulas for a netting set, or for each trade of one without netting."""
    model, trade_set = book.simulated.model, netting_set.trade_set
    values, years = netting_set.values, trade_set.last_days / YEAR
    np.maximum.at(years, trade_set.flows["trade"], trade_set.flows["end"] / YEAR)
    contract_years = [
        years_until(book.scenario.valuation_date, t.maturity) for t in netting_set.trades
    ]
    bands = zip(netting_set.trades, np.searchsorted(BAND_EDGES, contract_years), strict=True)
    factors = [CEM_ADD_ONS[_cem_class(netting_set, t)][BANDS[k]] for t, k in bands]
    add_ons = netting_set.notionals * (years > 0) * factors
    if trade_set.is_ladder_in(book.scenario.currency):
        sigmas = _daily_moves(model, trade_set.flows, trade_set.trades) * np.sqrt(YEAR)
    else:
        sigmas = _simulated_moves(book, netting_set) * np.sqrt(YEAR)

    names, ratio = [trade.trade_id for trade in netting_set.trades], 1.0
    if netting_set.terms.netting:
        gross = np.maximum(values, 0).sum()
        ratio = max(values.sum(), 0) / gross if gross > 0 else 1.0
        names, years = [netting_set.terms.netting_set], years.max(keepdims=True)
        values, add_ons, sigmas = (each.sum(0, keepdims=True) for each in (values, add_ons, sigmas))
    return {
        "name": names,
        "npv": values,
        "years": years,
        "gross_add_on": add_ons,
        "net_to_gross": ratio,
        "add_on": (CEM_UNNETTED_SHARE + (1 - CEM_UNNETTED_SHARE) * ratio) * add_ons,
        "mu": -np.divide(values, years, out=np.zeros_like(values), where=years > 0),
        "sigma": np.linalg.norm(sigmas, axis=1),
    }


def normal_pfe(
    t: FloatArray, npv: FloatArray, mu: FloatArray, sigma: FloatArray, quantile: float
) -> FloatArray:
    """The quantile of V(t)⁺ when V(t) ~ N(V₀ + μt, σ²t)."""
    return np.maximum(npv + mu * t + NormalDist().inv_cdf(quantile) * sigma * np.sqrt(t), 0.0)


def pfe_methods(book: Book, netting_sets: Sequence[NettingSetBook]) -> PfeMethods:
    """The three PFE profiles, and the formulas' inputs. A formula's PFEs add up over the netting
    sets, which ignores diversification between them.
    """
    inputs = stack(_formula_inputs(book, netting_set) for netting_set in netting_sets)
    npv, mu, sigma, add_on, years = (
        inputs[name].to_numpy() for name in ("npv", "mu", "sigma", "add_on", "years")
    )
    simulated = profile(book, netting_sets, "netted")
    t = simulated.days[:, None] / YEAR
    normal = normal_pfe(t, npv, mu, sigma, book.scenario.simulation.quantile)
    profiles = pd.DataFrame(
        {
            "date": book.calendar_dates(simulated.days),
            "time": t[:, 0],
            "value_plus_add_on": ((np.maximum(npv, 0) + add_on) * (t < years)).sum(axis=1),
            "semi_analytic": (normal * (t < years)).sum(axis=1),
            "simulation": simulated.pfe,
            "simulation_se": simulated.pfe_se,
        }
    )
    return PfeMethods(profiles, inputs)
