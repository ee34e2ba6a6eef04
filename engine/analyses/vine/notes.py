"""What the vine's figures assume, and why some are blank."""

import math
from dataclasses import replace

import numpy as np

from engine.analyses.book.notes import simulation_notes
from engine.analyses.credit.model_curves import model_notes
from engine.analyses.vine import history
from engine.analyses.vine.counterparty import Link
from engine.analyses.vine.measures import FEWEST_BEYOND, LEVELS
from engine.analyses.vine.study import INDEPENDENT, Study
from engine.models.vine.margins import share_above_one
from engine.notes import Caution, Notes
from engine.runtime.sampling import standard_error
from engine.scenario.faults import listing
from engine.scenario.placeholders import credit_placeholders
from engine.scenario.vine import VARIABLES

_FEW_BEYOND, _FEW_DATES = 50, 4


def _margin_notes(study: Study) -> Notes:
    for variable, margin in zip(VARIABLES[:2], study.model.margins, strict=False):
        if (share := share_above_one(margin)) * study.samples >= 0.01:
            often = f"{share:.2%} of draws" if share > 1e-3 else f"1 draw in {1 / share:,.0f}"
            yield (
                variable.upper(),
                f"{variable.upper()} passes 100% in {often} and is capped there. Its mean is "
                f"{margin.moments()[0]:.2%} before the cap and {study.moments(variable)[0]:.2%} "
                "after it.",
            )
    fitted = [name for name in VARIABLES if getattr(study.settings, name).fit]
    if fitted and study.scenario.loss_history == history.illustrative_history():
        yield "Vine", "A margin is fitted to the illustrative history, which is not real data."
    if "lgd" in fitted:
        yield "LGD", "Yearly averages vary much less than the LGD of a single default does."


def _party_notes(link: Link) -> Notes:
    """Where the margins differ from what the counterparty's CVA is made of."""
    scenario, name = link.book.scenario, link.counterparty
    rows = [party for party in scenario.counterparties if party.counterparty == name]
    yield from ((name, note) for row in rows for note in model_notes(scenario, row))
    yield from (note for note in credit_placeholders(scenario) if note[0] == name)
    extras = {
        "the wrong-way model": any(row.wrong_way_model for row in rows),
        "drops at default": any(jump.counterparty == name for jump in scenario.default_jumps),
        "the bank's own default": scenario.xva.first_to_default,
    }
    if unused := [key for key, given in extras.items() if given]:
        yield name, f"The vine leaves out {listing(unused, 'and')}, so its mean is not the CVA."


def _link_notes(study: Study) -> Notes:
    link, settings = study.link, study.settings
    if link is None:
        if settings.netting_set or settings.horizon_years:
            yield (
                "Vine",
                "No margin draws on the book, so the netting set and the horizon are not used.",
            )
        return
    if (settings.horizon_years or 0) > link.horizon:
        yield link.netting_set, f"The horizon is cut to its life, {link.horizon:.2f} years."
    yield from _party_notes(link)
    if settings.ead.distribution != "exposure":
        return
    book, netting_set = link.book, link.book.netting_sets[link.netting_set]
    alone = replace(book.scenario, netting_sets=(netting_set.terms,), loss_history=())
    yield from simulation_notes(
        replace(book, scenario=alone, netting_sets={link.netting_set: netting_set})
    )
    few = (book.simulated.times < link.horizon).sum() < _FEW_DATES
    if book.scenario.xva.on_grid and settings.horizon_years and few:
        yield (
            "Step",
            Caution(
                "Few dates fall within the horizon, so EAD is rough. Use a shorter step.",
                "simulation.step",
            ),
        )
    if not link.can_default:
        yield (
            link.counterparty,
            "It has no default probability, so all dates weigh the same in EAD.",
        )
    if not settings.pd.centred:
        yield (
            "PD",
            f"EAD is that of a default within {link.horizon:.2f} years. PD is not centred on the "
            "counterparty: check that it covers the same time.",
        )


def _sampling_notes(study: Study) -> Notes:
    for level, beyond in LEVELS.items():
        if beyond * study.samples < FEWEST_BEYOND:
            needed = f"{FEWEST_BEYOND / beyond:,.0f}"
            yield (
                "Draws",
                Caution(f"VaR and expected shortfall at {level}% need {needed} draws.", "vine"),
            )
        elif beyond * study.samples < _FEW_BEYOND:
            count = f"{beyond * study.samples:.0f}"
            yield (
                "Draws",
                f"Only {count} draws lie beyond {level}%, so its intervals are rough.",
            )
    simulated, independent = study.simulate().measures, study.simulate(INDEPENDENT).measures
    if not all(row.any() for row in independent):
        yield "Vine", "A figure that is 0 under independence has no uplift."
    moments = np.array([study.moments(name) for name in VARIABLES])
    exact = math.sqrt(max(np.square(moments).sum(axis=1).prod() - moments[:, 0].prod() ** 2, 0))
    missed = abs(independent[1].mean() - exact) > 0.1 * exact + 1e-6 * moments[:, 0].prod()
    if missed or (standard_error(simulated) > 0.1 * simulated.mean(axis=1)).any():
        yield (
            "Draws",
            Caution(
                "The tail is too heavy for this many draws: the standard deviation and the far "
                "tail are rough, and their intervals may be too narrow. Draw more.",
                "vine",
            ),
        )


def loss_notes(study: Study) -> Notes:
    """The notes on the margins, the link to the book, and the sampling."""
    yield from _margin_notes(study)
    yield from _link_notes(study)
    yield from _sampling_notes(study)


def history_notes(study: Study) -> Notes:
    """The notes on the loss history, and on why a fit to it is missing or rough."""
    rows, points = study.scenario.loss_history, history.observed(study.scenario, "pd", "lgd")
    if rows == history.illustrative_history():
        yield "loss_history", "This is an illustrative sample, not real data."
    if len(points) < len(rows):
        left = len(rows) - len(points)
        yield "loss_history", f"Rows with no LGD or recovery are left out of the copula: {left:,}."
    if obstacle := history.copula_obstacle(points):
        yield "loss_history", Caution(f"No copula is fitted, since the history {obstacle}.")
        return
    if len(points) > history.MOST_RESAMPLED_ROWS:
        most = history.MOST_RESAMPLED_ROWS
        yield (
            "loss_history",
            f"There are no intervals for τ, since at most {most} rows are resampled.",
        )
    if min(len(np.unique(column)) for column in points.T) < 0.8 * len(points):
        yield "loss_history", "Many values are tied, which blurs a fit on ranks."
    if study.settings.root == "ead":
        yield "Root", "The fit is not applied to the loss: here PD-LGD is conditional on EAD."
