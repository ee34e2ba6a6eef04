"""The Internal Model Method (CRE53): α × effective EPE, netting set by netting set."""

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.simulation import Simulation, exposure_reader
from engine.analyses.exposure.analysis import first_year_weights
from engine.analyses.exposure.measures import effective_ee
from engine.analyses.tables import Tables, estimate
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


def life_in_dates(book: Book, netting_set: NettingSetBook) -> int:
    """The number of dates up to the first on or after the last payment."""
    return int(np.searchsorted(book.simulated.days, netting_set.trade_set.last_day)) + 1


def imm(simulation: Simulation, calibration: str) -> Exposures:
    units, book = simulation.units, simulation.book(calibration)
    eepe = np.full((len(units), BATCHES), np.nan)
    current, first_year, later = np.full((3, len(units)), np.nan)
    reasons = [reason or (book if isinstance(book, str) else "") for reason in simulation.reasons]
    if isinstance(book, Book):
        times, read = book.simulated.times, exposure_reader(book, calibration)
        discounts = book.simulated.model.curve.discount(times)
        live = [
            (at, name) for at, name in enumerate(simulation.unit_names) if name in book.netting_sets
        ]
        for at, name in track(live, f"Simulating the {calibration} calibration"):
            netting_set = book.netting_sets[name]
            ee, dates = read(netting_set), slice(life_in_dates(book, netting_set))
            eepe[at] = first_year_weights(book, [netting_set]) @ effective_ee(ee)
            current[at] = ee[0].mean()
            first_year[at], later[at] = discounted_areas(
                times[dates], ee[dates].mean(axis=1), discounts[dates]
            )
    maturity = 1 + np.divide(later, first_year, out=later * 0, where=first_year > 0)
    batches = simulation.settings.alpha * eepe
    ead = batches.mean(axis=1)

    def tables() -> Tables:
        by_unit = {
            "calibration": calibration,
            "current_exposure": current,
            **estimate("eepe", eepe),
            "alpha": simulation.settings.alpha,
            "ead": ead,
            "first_year_area": first_year,
            "later_area": later,
            "maturity": maturity,
        }
        rows = units.table(slice(None), by_unit)
        return {"imm_netting_sets": rows.dropna(subset="ead")}

    return Exposures.of(units, ead, reasons, tables, (maturity, batches - ead[:, None]))
