"""The vine analysis."""

from engine.analyses.tables import Tables, notes_table
from engine.analyses.vine import history, results
from engine.analyses.vine.notes import history_notes, loss_notes
from engine.analyses.vine.study import open_study
from engine.scenario import Scenario
from engine.scenario.scenario import require_readable

LOSS_TABLES = {
    "vine_summary": results.summary,
    "vine_margins": results.margins,
    "vine_pairs": results.pairs,
    "vine_distribution": results.distribution,
    "vine_tail": results.tail,
    "vine_attribution": results.attribution,
    "vine_presets": results.presets,
    "vine_sample": results.sample,
}


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has a [vine] section."""
    return scenario.vine is not None


def vine(scenario: Scenario) -> Tables:
    """The distribution of PD × LGD × EAD under the scenario's vine, beside independence.

    With a loss_history, also the margins and PD-LGD copulas that fit it. Raises `InputError`.
    """
    require_readable(scenario, "vine")
    study = open_study(scenario)
    tables = {name: make(study) for name, make in LOSS_TABLES.items()}
    notes = list(loss_notes(study))
    if scenario.loss_history:
        notes += history_notes(study)
        tables["vine_margin_fits"] = history.margin_fits(scenario)
        if results.copula_fits(study):
            tables |= {"vine_fits": results.fits(study), "vine_fit_range": results.fit_range(study)}
    return tables | {"vine_notes": notes_table(notes)}
