"""What each jurisdiction changes in the final Basel III rules, with the article for each change.

"CRR" is Regulation (EU) 575/2013 as amended by CRR3, Regulation (EU) 2024/1623. "PRA CVA" is the
Credit Valuation Adjustment Risk Part of the PRA's Basel 3.1 rules, and "PRA CCR" their
Counterparty Credit Risk Part. Whatever a rulebook does not change is Basel's. † marks an
article whose own words were not seen.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from engine.analyses.capital import parameters as rules


def _choice(default: Any, description: str) -> Any:
    """A field of `Rulebook`, with Basel's value and its name in the table of parameters."""
    return field(default_factory=lambda: default, metadata={"description": description})


@dataclass(frozen=True, eq=False)
class Rulebook:
    """One jurisdiction's version of the rules.

    `sources` gives the article behind each field that differs from Basel's, and `articles` the
    local counterpart of a Basel paragraph.
    """

    jurisdiction: str = "basel"
    generation: str = "final"
    title: str = "Basel"
    currency: str = "EUR"
    """That of the amounts in `size_limits` and `institution_limit`."""
    sources: Mapping[str, str] = field(default_factory=dict)
    articles: Mapping[str, str] = field(default_factory=dict)

    separates_wrong_way: bool = _choice(True, "specific wrong-way trades leave their netting set")
    shifts_each_option: bool = _choice(False, "each rate option has a shift of its own")
    commodity_shift: float = _choice(0.0, "multiple of a negative commodity price that is added")
    one_year_in_first_bucket: bool = _choice(False, "an end of exactly 1 year is in rate bucket 1")
    five_day_roles: tuple[str, ...] = _choice(("facing_client",), "5-day margin period floor")
    remargining_adds_to_any_floor: bool = _choice(False, "SA-CCR's 20-day floor grows by N − 1")
    haircuts_over_a_year: bool = _choice(False, "an unmargined set's haircuts are over a full year")
    exempts_sold_option_sets: bool = _choice(False, "a netting set of paid sold options has no EAD")
    alphas: Mapping[str, float] = _choice({}, "α in SA-CCR and BA-CVA")
    cva_exempt_statuses: tuple[str, ...] = _choice((), "no CVA charge on the status")
    cva_exempt_roles: tuple[str, ...] = _choice((), "no CVA charge on the clearing role")
    pension_weights: Mapping[str, float] = _choice({}, "BA-CVA risk weight of pension funds")
    caps_maturity_at_longest: bool = _choice(False, "BA-CVA's M is at most the longest maturity")
    leverage_counts_threshold: bool = _choice(False, "leverage counts threshold + minimum transfer")
    size_limits: Mapping[str, Mapping[str, float]] = _choice(
        {}, "size limit, {currency} or a share"
    )
    institution_limit: float = _choice(0.0, "least large-exposure limit on a bank, {currency}")
    exempts_every_sovereign: bool = _choice(True, "no large-exposure limit on any sovereign")

    def amended(self, **changes: tuple[Any, str]) -> "Rulebook":
        """A copy in which each named field has a new value, given with its article."""
        values = {name: value for name, (value, _) in changes.items()}
        sources = {name: article for name, (_, article) in changes.items()}
        return replace(self, sources={**self.sources, **sources}, **values)

    def alpha(self, status: str | None) -> float:
        """SA-CCR's α for a counterparty of this `regulatory_status`."""
        return self.alphas.get(status or "", rules.ALPHA)

    def cite(self, paragraph: str) -> str:
        """A reference to Basel, after the local article that corresponds to its first paragraph."""
        first = re.match(r"[A-Z]{3}\d+\.\d+", paragraph)
        article = self.articles.get(first[0]) if first else None
        return f"{article}; {paragraph}" if article else paragraph

    def parameters(self) -> Iterator[tuple[str, Any, str]]:
        """(name, value, article) of each difference from Basel. 1 stands for yes, and 0 for no."""
        for each in fields(self):
            if article := self.sources.get(each.name):
                value = getattr(self, each.name)
                listed = dict.fromkeys(value, True) if isinstance(value, tuple) else value
                name = each.metadata["description"].format(currency=self.currency)
                yield f"{self.title}: {name}", listed, article


BASEL = Rulebook().amended(
    size_limits=({"simplified-cva": {"uncleared notional": 100e9}}, "MAR50.9†"),
)

BASEL_2 = BASEL.amended(separates_wrong_way=(False, "The rule dates from 2011"))

_OEM_LIMITS = {"share of total assets": 0.05, "market value": 100e6}
EU = Rulebook(
    "eu",
    "eu",
    "EU CRR3",
    articles={
        **{"CRE52.1": "CRR 274", "CRE52.2": "CRR 274(3)", "CRE52.10": "CRR 275(1)"},
        **{"CRE52.17": "CRR 276", "CRE52.18": "CRR 275(2)", "CRE52.11": "CRR 276"},
        **dict.fromkeys(("CRE52.20", "CRE52.23", "CRE52.25"), "CRR 278"),
        **dict.fromkeys(("CRE52.34", "CRE52.35", "CRE52.37"), "CRR 279b"),
        **dict.fromkeys(("CRE52.39", "CRE52.40", "CRE52.41"), "CRR 279a"),
        **dict.fromkeys(("CRE52.48", "CRE52.52"), "CRR 279c"),
        **{"CRE52.30": "CRR 279", "CRE52.42": "CRR 274(6)", "CRE52.50": "CRR 279c, 285"},
        **{"CRE52.57": "CRR 280a", "CRE52.59": "CRR 280b", "CRE52.61": "CRR 280c–280e"},
        **{"CRE52.72": "CRR 280–280e", "CRE53.11": "CRR 284", "CRE53.12": "CRR 284"},
        **{"CRE53.48": "CRR 291", "MAR50.5": "CRR 382", "MAR50.8": "CRR 382a"},
        **{"MAR50.9": "CRR 385", "MAR50.42": "CRR 383", "MAR50.53": "CRR 383b"},
        **{f"MAR50.{number}": "CRR 384" for number in range(14, 27)},
        **{"LEV30.15": "CRR 429c", "LEV30.31": "CRR 429d", "LEX20.1": "CRR 395"},
    },
).amended(
    shifts_each_option=(True, "Regulation (EU) 2021/931, Article 5"),
    commodity_shift=(1.1, "Regulation (EU) 2021/931, Article 5"),
    one_year_in_first_bucket=(True, "CRR 280a(3)"),
    five_day_roles=(("facing_client", "client", "unprotected_client"), "CRR 279c(1)"),
    remargining_adds_to_any_floor=(True, "CRR 279c(1), 285(5)"),
    haircuts_over_a_year=(True, "CRR 276(3)"),
    exempts_sold_option_sets=(True, "CRR 274(5)"),
    cva_exempt_statuses=(("non_financial", "intragroup", "pension", "public_body"), "CRR 382(4)"),
    caps_maturity_at_longest=(True, "CRR 384(2)"),
    leverage_counts_threshold=(True, "CRR 429c(3), 275(2)"),
    size_limits=(
        {
            "simplified-sa-ccr": {"share of total assets": 0.10, "market value": 300e6},
            "oem": _OEM_LIMITS,
            "simplified-cva": _OEM_LIMITS,
        },
        "CRR 273a, 385(1)",
    ),
    institution_limit=(150e6, "CRR 395(1)"),
    exempts_every_sovereign=(False, "CRR 400(1)†"),
)

UK = Rulebook(
    "uk",
    "uk",
    "UK Basel 3.1",
    "GBP",
    articles={
        **{"CRE52.1": "PRA CCR 274(2)", "MAR50.5": "PRA CVA 1.2", "MAR50.14": "PRA CVA 4.2"},
        **{"MAR50.15": "PRA CVA 4.3", "MAR50.16": "PRA CVA 4.4", "MAR50.20": "PRA CVA 4.5"},
        **{"MAR50.21": "PRA CVA 4.6", "LEV30.15": "PRA Leverage Ratio 429c"},
        **{"MAR50.9": "PRA CVA 6.1", "LEX20.1": "PRA Large Exposures 395"},
    },
).amended(
    one_year_in_first_bucket=(True, "PRA CCR 280a"),
    five_day_roles=(("facing_client", "client", "unprotected_client"), "PRA CCR 279c(1)†"),
    exempts_sold_option_sets=(True, "PRA CCR 274(5)†"),
    alphas=(
        dict.fromkeys(("non_financial", "non_financial_above_threshold", "pension"), 1.0),
        "PRA CCR 274(2), PRA CVA 4.3",
    ),
    cva_exempt_statuses=(("intragroup",), "PRA CVA 3.2"),
    cva_exempt_roles=(("facing_client",), "PRA CVA 1.2†"),
    pension_weights=({"investment grade": 0.035, "high yield or unrated": 0.085}, "PRA CVA 4.4"),
    caps_maturity_at_longest=(True, "PRA CVA 4.3"),
    leverage_counts_threshold=(True, "PRA Leverage Ratio 429c(3)"),
    size_limits=({"simplified-cva": {"uncleared notional": 88e9}}, "PRA CVA 6.1"),
    institution_limit=(130e6, "PRA Large Exposures 395(1)"),
    exempts_every_sovereign=(False, "PRA Large Exposures 400(1)†"),
)

RULEBOOKS = {rulebook.jurisdiction: rulebook for rulebook in (BASEL, EU, UK)}
