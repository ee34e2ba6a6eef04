"""A model at work, for a page: simulated paths, Leland's trade-off and the recovery conventions."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.analyses.credit import firms
from engine.analyses.credit.curve_tables import quarters
from engine.analyses.credit.fit import Fit, settings_of
from engine.analyses.credit.model_curves import fit_model, intensity_process, model_discount
from engine.analyses.tables import typed_table
from engine.models import asset_paths, risky_bonds
from engine.runtime.cache import stage
from engine.scenario import Scenario
from engine.scenario.credit import CreditModel

PATHS, STEPS, SHOWN = 10_000, 120, 30
_simulate = stage(asset_paths.simulate)


@dataclass(frozen=True)
class Simulated:
    """A simulation of a firm's assets, with a `check` of its figures against the formulas.

    `paths` has the first few, each up to its default. `face` is None if no debt falls due.
    """

    paths: pd.DataFrame
    check: pd.DataFrame
    face: float | None


def simulated_firm(scenario: Scenario, model: CreditModel) -> Simulated:
    """Simulated paths of a firm's assets, and the simulated figures beside their formulas."""
    discount = model_discount(scenario, model)
    if model.model == "leland":
        perpetual, coupon = firms.leland_of(model, discount)
        firm = perpetual.as_firm(coupon)
    else:
        firm = firms.firm_of(model, discount)
    years = model.maturity_years or float(settings_of(scenario).horizon_years)
    run = _simulate(firm, years, PATHS, STEPS, scenario.simulation.seed, SHOWN)
    parts = []
    for path in range(SHOWN):
        alive, barrier = run.alive[:, path] > 0, run.barriers[:, path]
        shown = slice(int(alive.sum()) + 1)
        part = {
            "path": str(path + 1),
            "outcome": "default" if run.default[path] else "survives",
            "time": run.times[shown],
            "assets": np.where(alive, run.assets[:, path], barrier)[shown],
            "barrier": barrier[shown],
        }
        parts.append(part)
    debt = firm.debt(years)
    compared = {"Default probability": (debt.default, run.default)}
    if model.model != "leland":
        compared |= {"Touch probability": (debt.touch, run.touch)} if firm.barrier else {}
        compared["Bond price"] = debt.value / firm.face, run.value / firm.face
    check = (
        {
            "figure": f"{figure}, {years:g} years",
            "formula": float(formula),
            "simulated": draws.mean(),
            "simulated_se": draws.std(ddof=1) / math.sqrt(PATHS),
        }
        for figure, (formula, draws) in compared.items()
    )
    return Simulated(
        typed_table("path outcome", "time assets barrier", parts),
        typed_table("figure", "formula simulated simulated_se", check),
        None if model.model == "leland" else firm.face,
    )


def leverage_table(scenario: Scenario, model: CreditModel) -> pd.DataFrame:
    """Leland's firm, from no debt to the coupon at which it defaults at once."""
    firm, _ = firms.leland_of(model, model_discount(scenario, model))
    coupons = np.linspace(0, firm.assets / firm.barrier(1.0), 201)
    debts, values = (np.array([*map(f, coupons)]) for f in (firm.debt, firm.firm_value))
    part = {"coupon": coupons, "firm_value": values, "debt": debts, "equity": values - debts}
    return typed_table("", "coupon firm_value debt equity", [part])


def intensity_paths(scenario: Scenario, model: CreditModel) -> pd.DataFrame:
    """A few simulated paths of the model's hazard rate, with its exact mean at each time."""
    process, random = intensity_process(model), np.random.default_rng(scenario.simulation.seed)
    times = np.linspace(0, settings_of(scenario).horizon_years, STEPS + 1)
    levels = [np.full(SHOWN, model.hazard_rate)]
    for _ in range(STEPS):
        levels.append(process.step(random, levels[-1], times[1]))
    mean = process.mean(times, model.hazard_rate or 0)
    parts = (
        {"path": str(number), "time": times, "hazard_rate": path, "mean": mean}
        for number, path in enumerate(np.array(levels).T, 1)
    )
    return typed_table("path", "time hazard_rate mean", parts)


def recovery_table(scenario: Scenario, model: CreditModel, fit: Fit) -> pd.DataFrame:
    """Bonds under each kind of recovery, with the default intensity held as it is."""
    t, parts = quarters(scenario), []
    for timing in risky_bonds.RECOVERY_TIMINGS:
        if model.model == "cir":
            price = fit_model(scenario, replace(model, recovery_timing=timing)).bond_price(t)
        else:
            price = risky_bonds.bond_price(t, fit.curve, fit.discount, timing)
        spread = np.log(fit.discount.discount(t) / np.where(price > 1e-300, price, np.nan)) / t
        parts.append({"timing": timing, "time": t, "bond_price": price, "bond_spread": spread})
    return typed_table("timing", "time bond_price bond_spread", parts)
