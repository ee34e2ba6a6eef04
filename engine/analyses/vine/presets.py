"""Kimura's four vines (2015, chapter 7). The thesis gives the families; the τ are illustrative."""

from typing import Any

from engine.scenario import Scenario
from engine.scenario.vine import PAIR_KEYS, Pair, Vine

PRESETS = {
    f"{first}-{third}-frank": (Pair(family=first, tau=0.5), Pair(family="frank", tau=0.4), pair)
    for first in ("frank", "gumbel")
    for third, pair in (("independence", Pair()), ("gaussian", Pair(family="gaussian", tau=0.2)))
}
"""Named as in the thesis, by the families of PD-LGD, LGD-EAD given PD, and PD-EAD."""
USUAL_PRESET = "gumbel-independence-frank"


def rooted(root: str, pairs: tuple[Pair, ...]) -> dict[str, Any]:
    """The keys of [vine] that put these copulas on PD-LGD, PD-EAD and LGD-EAD."""
    cleared = {key: Pair() for keys in PAIR_KEYS.values() for key in keys}
    return {"root": root} | cleared | dict(zip(PAIR_KEYS[root], pairs, strict=True))


def pairs_of(settings: Vine) -> tuple[Pair, ...]:
    """The three pairs that the vine uses with its root."""
    return tuple(getattr(settings, key) for key in PAIR_KEYS[settings.root])


def preset_of(settings: Vine) -> str | None:
    """The name of the preset that the vine matches exactly, or None."""
    matches = (name for name, pairs in PRESETS.items() if pairs == pairs_of(settings))
    return next(matches, None) if settings.root == "pd" else None


def with_vine(scenario: Scenario) -> Scenario:
    """The scenario, given the usual preset if it has no vine of its own."""
    return (
        scenario if scenario.vine else scenario.edit("vine", **rooted("pd", PRESETS[USUAL_PRESET]))
    )
