"""Starting points from the credit-models example, and giving a curve to a counterparty."""

import dataclasses
from typing import Any

from engine.analyses.credit.analysis import CreditResults, unused_name
from engine.files.loading import load_example
from engine.scenario import Scenario
from engine.scenario.credit import CreditModel
from engine.scenario.rating_names import matching_rating

EXAMPLE = "credit-models"


def example() -> Scenario:
    """The shipped scenario from which the preset models come."""
    return load_example(EXAMPLE)


def _examples_for(scenario: Scenario) -> list[CreditModel]:
    """The example's rows, less those that the scenario's own bonds and matrix replace."""
    ratings = {row.from_rating for row in scenario.transitions}
    return [
        model
        for model in example().credit_models
        if not (model.model == "bonds" and scenario.bond_yields)
        and not (model.rating and ratings and not matching_rating(model.rating, ratings))
    ]


def with_presets(scenario: Scenario) -> Scenario:
    """The scenario, with the example's models and S&P's matrix wherever it has none of its own."""
    stand_ins: dict[str, Any] = {}
    if not scenario.credit_models:
        stand_ins["credit_models"] = tuple(_examples_for(scenario))
        stand_ins["bond_yields"] = scenario.bond_yields or example().bond_yields
    if not scenario.transitions:
        stand_ins["transitions"] = example().transitions
    return dataclasses.replace(scenario, **stand_ins)


def further_models(scenario: Scenario, found: CreditResults) -> list[CreditModel]:
    """A curve for each quoted name and each rating that no model stands for yet."""
    models = [*scenario.credit_models, *found.fits]
    taken, covered = {m.name for m in models}, {(m.model, m.issuer or m.rating) for m in models}
    quoted = dict.fromkeys(found.tables["cds_curves"]["name"])
    ratings = found.moves.ratings if found.moves else ()
    offered = [
        CreditModel(name=unused_name(f"{name} CDS", taken), model="cds", issuer=name)
        for name in quoted
    ]
    offered += [
        CreditModel(name=unused_name(f"Rated {rating}", taken), model="rating", rating=rating)
        for rating in ratings
    ]
    return [
        model for model in offered if (model.model, model.issuer or model.rating) not in covered
    ]


def adopt(scenario: Scenario, model: CreditModel) -> Scenario:
    """The scenario with this model as a row. A preset brings the others, to compare it with."""
    shown = with_presets(scenario)
    source = shown if model in shown.credit_models else scenario
    models = list(source.credit_models)
    if all(each.name != model.name for each in models):
        models.append(model)
    rated = any(each.model == "rating" for each in models)
    return scenario.edit(
        credit_models=models,
        bond_yields=source.bond_yields,
        transitions=shown.transitions if rated else scenario.transitions,
    )


def give(scenario: Scenario, model: CreditModel, counterparty: str) -> Scenario:
    """The scenario with this model adopted, and named as the counterparty's `credit_model`."""
    return adopt(scenario, model).edit("counterparties", counterparty, credit_model=model.name)


def templates() -> dict[str, CreditModel]:
    """A row to start from, for each model that needs no quotes."""
    rows = reversed(example().credit_models)
    found = {model.model: model for model in rows if not (model.issuer or model.rating)}
    return dict(reversed(found.items()))
