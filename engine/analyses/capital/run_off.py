"""A book's capital as it is expected to stand on later days, if no trade is added."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.book import Book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.cva_formulas import FORMULAS, charges_through_time, standalone_scales
from engine.analyses.capital.default_risk import irb_terms, irb_weight
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.future_ead import FutureEad, Projection, future_ead
from engine.analyses.capital.parameters import CAPITAL_RATIO
from engine.analyses.capital.regimes import Regime
from engine.analyses.capital.regulatory_netting_sets import ratio
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.analyses.exposure.valuation_dates import FIRST_YEAR, ValuationDates
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES

_PROJECTED = ("sa-ccr", "cem")
_WEEK = 7


@dataclass(frozen=True)
class RunOff:
    """One netting set's expected EAD and capital, by batch and shaped (dates, batches). Its part of
    the CVA charge is in proportion to what that charge would be on it alone.
    """

    dates: ValuationDates
    ead: FloatArray
    default_capital: FloatArray
    cva_capital: FloatArray

    @property
    def capital(self) -> FloatArray:
        """Default capital plus CVA capital, shaped (dates, batches)."""
        return self.default_capital + self.cva_capital


@stage
def forward_eepe(projection: Projection) -> FloatArray:
    """Effective EPE over the year from each date, by batch, read off today's EE profile."""
    assert projection.netting_set
    expected = ExpectedExposure.of(projection.book, projection.netting_set)
    last = projection.netting_set.trade_set.last_day
    daily = expected.dates.interpolate(expected.ee, np.arange(last + 1))
    mean, found = daily.mean(axis=1), np.zeros((len(projection.dates.days), BATCHES))
    for row, day in enumerate(projection.dates.days[projection.dates.days < last].tolist()):
        year = slice(day, min(day + FIRST_YEAR, last) + 1)
        shares = ratio(daily[year].mean(axis=0), np.full(BATCHES, mean[year].mean()), 1.0)
        found[row] = np.maximum.accumulate(mean[year])[1:].mean() * shares
    return found


def _with_ead(future: FutureEad, ead: FloatArray) -> FutureEad:
    scale = ratio(ead.mean(axis=1), future.ead.mean(axis=1), 0.0)
    return replace(
        future, ead=ead, discounted=scale * future.discounted, full_loss=scale * future.full_loss
    )


def _from_today(future: FutureEad, today: Exposures, at: int, *, scaled: bool) -> FutureEad:
    """Starting at today's figures. With `scaled`, the later ones move by the same factors."""
    ead, maturity, discounted = (
        future.ead.copy(),
        future.irb_maturity.copy(),
        future.discounted.copy(),
    )
    if scaled and ead[0].mean() > 0:
        ead *= today.ead[at] / ead[0].mean()
        discounted *= today.discounted[at] / (discounted[0] or 1.0)
        maturity = np.clip(maturity * today.irb_maturity[at] / maturity[0], maturity.min(), 5.0)
    full_loss = future.full_loss * ratio(ead.mean(axis=1), future.ead.mean(axis=1), 0.0)
    ead[0], maturity[0] = today.ead[at] + today.noise[at], today.irb_maturity[at]
    discounted[0], full_loss[0] = today.discounted[at], today.full_loss[at]
    return FutureEad(future.days, future.error, ead, maturity, discounted, full_loss)


def _irb_weights(
    own: Assessment, regime: Regime, futures: dict[int, FutureEad]
) -> list[FloatArray]:
    """The risk weight on each date of some netting sets, which are keyed by their places."""
    places = np.repeat(list(futures), [len(each.days) for each in futures.values()])
    ead = np.concatenate([each.ead.mean(axis=1) for each in futures.values()])
    maturity, full_loss = (
        np.concatenate([getattr(each, name) for each in futures.values()])
        for name in ("irb_maturity", "full_loss")
    )
    may_cap = own.charged[places] & (own.cva_method(regime) == regime.cva_method)
    parties = [own.obligors[terms.counterparty] for terms in own.terms]
    k = irb_terms(parties, places, (ead, maturity, full_loss), regime, own.settings, may_cap)["k"]
    return np.split(irb_weight(k, regime), np.flatnonzero(np.diff(places)) + 1)


def _capital_rates(own: Assessment, regime: Regime, futures: list[FutureEad]) -> list[FloatArray]:
    """Default capital for each unit of EAD on each date, with today's share of incurred CVA off."""
    today = own.default_risk(regime).columns
    weights = [np.full(len(each.days), today["risk_weight"][at]) for at, each in enumerate(futures)]
    if rated := {at: each for at, each in enumerate(futures) if not np.isnan(today["k"][at])}:
        for at, on_dates in zip(rated, _irb_weights(own, regime, rated), strict=True):
            weights[at] = on_dates
    kept = CAPITAL_RATIO * (1 - ratio(today["incurred_cva"], today["ead"], 0.0))
    return [share * each for share, each in zip(kept, weights, strict=True)]


def _cva_capital(
    own: Assessment, regime: Regime, futures: list[FutureEad], default: list[FloatArray]
) -> list[FloatArray]:
    """Each netting set's part of the charge. A simulated charge runs off as the regime's formula
    does, and a simplified one as default capital does.
    """
    method, charge = own.cva_method(regime), own.stack(regime)["cva_capital"]
    charged = np.flatnonzero(own.charged).tolist() if method else []
    parts = [np.zeros_like(each) for each in default]
    if method.startswith("simplified-") or not charged:
        for at in charged:
            parts[at] = default[at].copy()
        return parts
    formula = method if method in FORMULAS else Regime(regime.generation, "irb").cva_method
    parties = list(own.covered.values())
    number = {party.name: k for k, party in enumerate(parties)}
    scales = standalone_scales(formula, parties, own.rulebook)
    days = np.arange(0, max(futures[at].days[-1] for at in charged) + _WEEK, _WEEK)
    alone = np.zeros((len(parties), len(days)))
    for at in charged:
        k, future = number[own.terms[at].counterparty], futures[at]
        alone[k] += scales[k] * np.interp(days, future.days, future.discounted, right=0.0)
        each_unit = ratio(future.discounted, future.ead.mean(axis=1), 0.0)
        parts[at] = scales[k] * each_unit[:, None] * future.ead
    charges = charges_through_time(formula, parties, alone, own.hedges, own.rulebook, days / YEAR)
    if not (exposed := alone.sum(axis=0) > 0).any():
        return parts
    shares = (
        charges[exposed] / alone.sum(axis=0)[exposed] * (charge / charges[0] if charges[0] else 1.0)
    )
    return [
        part * np.interp(future.days, days[exposed], shares)[:, None]
        for part, future in zip(parts, futures, strict=True)
    ]


def _with_funds(
    own: Assessment, regime: Regime, default: list[FloatArray], futures: list[FutureEad]
) -> None:
    """Adds each default fund's charge to its clearing house's netting sets, while they have EAD."""
    names = defaultdict(list)
    for at, terms in enumerate(own.terms):
        names[terms.counterparty].append(at)
    for fund in own.default_risk(regime).funds:
        for at in (sets := names[fund.counterparty]):
            lasts = (futures[at].ead.mean(axis=1) > 0) | (futures[at].days == 0)
            default[at] += fund.capital / len(sets) * lasts[:, None]


@dataclass(frozen=True)
class RunOffs:
    """Each netting set's capital on later days. Today's point is the capital table's.

    The regime must have a figure for today. SA-CCR and CEM are projected. The other formulas run
    off as one of those does, and IMM as the effective EPE over each later year does.
    """

    book: Book
    assessment: Assessment
    regime: Regime
    _projected: dict[str, FutureEad] = field(default_factory=dict, init=False)

    @cached_property
    def _own(self) -> Assessment:
        return self.assessment.under(self.regime.rulebook)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {terms.netting_set: at for at, terms in enumerate(self._own.terms)}

    @cached_property
    def _today(self) -> Exposures:
        return self._own.regime_exposures(self.regime)

    def project(self, name: str) -> FutureEad:
        """One netting set's EAD on later days. This is the part that needs its paths."""
        if name not in self._projected:
            own, at, regime = self._own, self._places[name], self.regime
            status = own.obligors[own.terms[at].counterparty].row.regulatory_status
            alpha = own.rulebook.alpha(status) if regime.final else None
            projection = Projection(self.book, own.netting_sets, at, alpha)
            future, method = future_ead(projection), own.default_risk(regime).columns["ead_method"]
            if method[at] == "imm":
                future = _with_ead(future, own.settings.alpha * forward_eepe(projection))
            scaled = method[at] not in _PROJECTED
            self._projected[name] = _from_today(future, self._today, at, scaled=scaled)
        return self._projected[name]

    @cached_property
    def sets(self) -> dict[str, RunOff]:
        """By netting set. Those with positions alone are included."""
        own, regime, names = self._own, self.regime, list(self._places)
        futures = [self.project(name) for name in track(names, "Projecting capital")]
        rates = _capital_rates(own, regime, futures)
        default = [rate[:, None] * each.ead for rate, each in zip(rates, futures, strict=True)]
        cva = _cva_capital(own, regime, futures, default)
        _with_funds(own, regime, default, futures)
        simulated, daily = self.book.simulated, not self.book.scenario.xva.on_grid
        return {
            name: RunOff(
                ValuationDates(
                    simulated.on_days(each.days),
                    daily and name in self.book.netting_sets,
                    each.error,
                ),
                each.ead,
                default[at],
                cva[at],
            )
            for at, (name, each) in enumerate(zip(names, futures, strict=True))
        }
