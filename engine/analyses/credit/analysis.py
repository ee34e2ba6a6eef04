"""The credit analysis."""

from dataclasses import dataclass

from engine.analyses.credit import curve_tables
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.fit import Fit, own_curve, riskless_curve, settings_of
from engine.analyses.credit.model_curves import fit_model
from engine.analyses.credit.rating_tables import premia_notes, rating_tables
from engine.analyses.credit.ratings import Migration, Premia, migration_of, premia_of
from engine.analyses.tables import Tables, notes_table
from engine.notes import Caution
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.credit import CreditModel
from engine.scenario.faults import refusal
from engine.scenario.scenario import require_readable


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has [credit], or any models, spreads, yields or transitions."""
    tables = scenario.credit_models, scenario.credit_spreads, scenario.bond_yields
    return bool(scenario.credit or scenario.transitions or any(tables))


def unused_name(name: str, taken: set[str]) -> str:
    """The name, with a number after it if it is taken."""
    names = (name if number == 1 else f"{name} {number}" for number in range(1, len(taken) + 2))
    return next(each for each in names if each not in taken)


def models_of(scenario: Scenario) -> list[CreditModel]:
    """The rows of credit_models, and one for each issuer of bond_yields that has none."""
    models = list(scenario.credit_models)
    covered = {model.issuer for model in models if model.model == "bonds"}
    for issuer in dict.fromkeys(bond.issuer for bond in scenario.bond_yields):
        if issuer not in covered:
            name = unused_name(issuer, {model.name for model in models})
            models.append(CreditModel(name=name, model="bonds", issuer=issuer))
    return models


@dataclass(frozen=True)
class CreditResults:
    """All that can be computed, and the faults of what cannot."""

    tables: Tables
    fits: dict[CreditModel, Fit]
    moves: Migration | None
    premia: Premia | None
    faults: tuple[Fault, ...]


def _rate_notes(scenario: Scenario, models: list[CreditModel]) -> list[tuple[str, str]]:
    own_rates = {bond.issuer for bond in scenario.bond_yields if bond.riskless_rate is not None}
    needing = (
        m.rate is None and not (m.model == "bonds" and m.issuer in own_rates) for m in models
    )
    if own_curve(scenario) or not (scenario.credit_spreads or any(needing)):
        return []
    rate = settings_of(scenario).rate
    return [("credit.rate", f"There is no curve, so the riskless rate is a flat {100 * rate:g}%.")]


def survey(scenario: Scenario) -> CreditResults:
    """Every credit curve and table that can be computed, with the faults of those that cannot."""
    models, faults = models_of(scenario), list[Fault]()
    notes, fits = _rate_notes(scenario, models), {}
    for model in models:
        try:
            fits[model] = fit_model(scenario, model)
            notes += [(model.name, note) for note in fits[model].notes]
        except InputError as error:
            faults += error.faults
    moves = premia = None
    try:
        if scenario.transitions:
            moves = migration_of(scenario)
            notes += [("transitions", note) for note in moves.notes]
            if scenario.rating_spreads:
                premia = premia_of(scenario)
                notes += [("rating_spreads", note) for note in premia_notes(premia)]
        elif scenario.rating_spreads:
            notes.append(
                (
                    "rating_spreads",
                    Caution(
                        "They are not used, since no rating transitions are given.", "transitions"
                    ),
                )
            )
    except InputError as error:
        faults += error.faults
    curves = CreditCurves(scenario, riskless_curve(scenario))
    names = dict.fromkeys(quote.name for quote in scenario.credit_spreads)
    tables = {
        "credit_curves": curve_tables.curves_table(scenario, fits),
        "credit_figures": curve_tables.figures_table(fits),
        "bond_curves": curve_tables.bonds_table(scenario, fits),
        "cds_curves": curve_tables.quoted_table(curves, names, faults, notes),
    }
    tables |= rating_tables(moves, premia, curve_tables.quarters(scenario))
    tables["credit_notes"] = notes_table(notes)
    return CreditResults(tables, fits, moves, premia, tuple(dict.fromkeys(faults)))


def credit(scenario: Scenario) -> Tables:
    """Survival curves, bond prices and CDS spreads from models, quotes and a transition matrix.

    Raises `InputError`. docs/credit.md describes the tables.
    """
    require_readable(scenario, "credit", "credit_spreads")
    if not has_inputs(scenario):
        remedy = "Add a credit_models, credit_spreads, bond_yields or transitions table."
        raise refusal("credit_models", "is missing", remedy)
    found = survey(scenario)
    if found.faults:
        raise InputError(found.faults)
    return found.tables
