"""The Internal Model Method (CRE53): α × effective EPE, netting set by netting set."""

import numpy as np

from engine.analyses.book.book import Book
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.simulation import Simulation, exposure_reader
from engine.analyses.exposure.analysis import first_year as first_year_terms
from engine.analyses.exposure.measures import effective_ee
from engine.analyses.tables import Tables, estimate
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES


def discounted_areas(
    times: FloatArray, ee: FloatArray, discounts: FloatArray
) -> tuple[float, float]:
    """Σ EEE·Δt·df within the first year and Σ EE·Δt·df after it. A step across it is split."""
    first = np.diff(np.minimum(times, 1), prepend=0.0)
    later = np.diff(np.maximum(times, 1), prepend=1.0)
    return float(np.maximum.accumulate(ee) @ (first * discounts)), float(ee @ (later * discounts))


def imm(simulation: Simulation, calibration: str) -> Exposures:
    """Each netting set's EAD and effective maturity, under the current or stressed calibration."""
    regulatory_sets, book = simulation.regulatory_sets, simulation.book(calibration)
    eepe = np.full((len(regulatory_sets), BATCHES), np.nan)
    current, first_year, later = np.full((3, len(regulatory_sets)), np.nan)
    reasons = [reason or (book if isinstance(book, str) else "") for reason in simulation.reasons]
    if isinstance(book, Book):
        read, curve = exposure_reader(book, calibration), book.simulated.model.curve
        live = [
            (at, name) for at, name in enumerate(simulation.set_names) if name in book.netting_sets
        ]
        for at, name in track(live, f"Simulating the {calibration} calibration"):
            netting_set = book.netting_sets[name]
            expected, last_day = read(netting_set), netting_set.trade_set.last_day
            weights, ee = first_year_terms([expected], last_day)
            eepe[at], current[at] = weights @ effective_ee(ee), ee[0].mean()
            days = expected.dates.summed_days(last_day)
            times, mean = days / YEAR, expected.dates.interpolate(expected.ee.mean(axis=1), days)
            first_year[at], later[at] = discounted_areas(times, mean, curve.discount(times))
    maturity = 1 + np.divide(
        later, first_year, out=np.where(np.isnan(later), np.nan, 0.0), where=first_year > 0
    )
    batches = simulation.settings.alpha * eepe
    ead = batches.mean(axis=1)

    def tables() -> Tables:
        by_regulatory_set = {
            "calibration": calibration,
            "current_exposure": current,
            **estimate("eepe", eepe),
            "alpha": simulation.settings.alpha,
            "ead": ead,
            "first_year_area": first_year,
            "later_area": later,
            "maturity": maturity,
        }
        rows = regulatory_sets.table(slice(None), by_regulatory_set)
        return {"imm_netting_sets": rows.dropna(subset="ead")}

    return Exposures.of(regulatory_sets, ead, reasons, tables, (maturity, batches - ead[:, None]))
