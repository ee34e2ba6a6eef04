"""A scenario's vine made ready to draw from."""

import math
from dataclasses import dataclass, replace

from engine.analyses.vine.counterparty import Link
from engine.analyses.vine.history import fitted_margin
from engine.analyses.vine.measures import Summary, simulate_losses
from engine.models.vine import margins
from engine.models.vine.margins import Distribution
from engine.models.vine.sampler import INDEPENDENCE, LossModel, Vine
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES
from engine.scenario import Scenario
from engine.scenario import vine as inputs
from engine.scenario.faults import SETTINGS, refusal
from engine.scenario.vine import PAIR_KEYS, VARIABLES, copula_of, stated_parameters

INDEPENDENT = Vine(0, (INDEPENDENCE,) * 3)


@dataclass(frozen=True)
class Study:
    """A vine's settings, the loss model built from them, and its link to the book, if any."""

    scenario: Scenario
    settings: inputs.Vine
    model: LossModel
    link: Link | None

    @property
    def samples(self) -> int:
        """The number of draws, rounded up so that all batches are the same size."""
        return BATCHES * math.ceil(self.settings.samples / BATCHES)

    @property
    def pair_keys(self) -> tuple[str, ...]:
        """The keys in [vine] of the three pairs that go with its root."""
        return PAIR_KEYS[self.settings.root]

    def simulate(self, vine: Vine | None = None) -> Summary:
        """The simulated losses under the study's vine, or under another if one is given.

        The margins and the random numbers are the same in either case.
        """
        vine = vine or self.model.vine
        if all(copula.is_independence for copula in vine.copulas):
            vine = INDEPENDENT
        model = replace(self.model, vine=vine)
        return simulate_losses(model, self.samples, self.scenario.simulation.seed)

    def moments(self, variable: str) -> tuple[float, float]:
        """A margin's mean and standard deviation, after any cap."""
        margin = self.model.margins[VARIABLES.index(variable)]
        return margin.moments() if variable == "ead" else _capped_moments(margin)


_capped_moments = stage(margins.capped_moments)
_centred = stage(margins.centred)


def draws_on_the_book(settings: inputs.Vine) -> bool:
    """Whether any margin is taken from a netting set's exposure or its counterparty's credit."""
    centred = settings.pd.centred or settings.lgd.centred
    return bool(centred or settings.ead.distribution == "exposure")


def _margin(scenario: Scenario, variable: str, link: Link | None) -> Distribution:
    stated = getattr(scenario.vine, variable)
    if link and stated.distribution == "exposure":
        return link.exposure()
    distribution: Distribution
    if stated.fit:
        distribution = fitted_margin(scenario, variable, stated.distribution)
    else:  # A centred margin may leave its mean out.
        distribution = margins.stated(stated.distribution, stated_parameters(stated) or {"mean": 1})
    if not (link and getattr(stated, "centred", False)):
        return distribution
    if moved := _centred(distribution, link.mean(variable)):
        return moved
    problem = f"is too widely spread to have a mean of {link.mean(variable):.2%} below its cap"
    raise refusal(SETTINGS, problem, "Narrow it, or choose a beta.", f"vine.{variable}")


def open_study(scenario: Scenario) -> Study:
    """Raises `InputError` if the scenario has no vine, or lacks what a margin draws on."""
    settings = scenario.vine
    if settings is None:
        remedy = 'Add [vine], with a pair such as pd_lgd = { family = "gumbel", tau = 0.5 }.'
        raise refusal(SETTINGS, "has no [vine] section", remedy)
    link = Link.of(scenario, settings) if draws_on_the_book(settings) else None
    copulas = tuple(copula_of(getattr(settings, key)) for key in PAIR_KEYS[settings.root])
    model = LossModel(
        Vine(VARIABLES.index(settings.root), copulas),
        tuple(_margin(scenario, variable, link) for variable in VARIABLES),
    )
    return Study(scenario, settings, model, link)
