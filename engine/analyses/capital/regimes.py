"""Three generations of Basel, and the EU's and UK's versions of the last, in three approaches."""

from dataclasses import dataclass

from engine.analyses.capital.rulebooks import BASEL, BASEL_2, EU, RULEBOOKS, UK, Rulebook
from engine.scenario.capital.settings import Capital

GENERATIONS = {
    "basel-2": "Basel II",
    "basel-3": "Basel III of 2011",
    "final": "Final Basel III",
    "eu": EU.title,
    "uk": UK.title,
}
APPROACHES = {"standardised": "Standardised", "irb": "IRB", "imm": "IRB and IMM"}
EAD_METHODS = {
    "cem": "CEM",
    "sm": "Standardised Method",
    "sa-ccr": "SA-CCR",
    "imm": "IMM",
    "simplified-sa-ccr": "Simplified SA-CCR",
    "oem": "Original Exposure Method",
}
CVA_METHODS = {
    "standardised-2011": "2011 standardised",
    "advanced-2011": "2011 advanced",
    "ba-cva-reduced": "BA-CVA reduced",
    "ba-cva-full": "BA-CVA full",
    "sa-cva": "SA-CVA",
    "simplified-standardised": "Simplified, by standardised weights",
    "simplified-irb": "Simplified, by IRB",
}


@dataclass(frozen=True)
class Regime:
    """One generation of the rules, under one approach."""

    generation: str
    approach: str

    @property
    def name(self) -> str:
        """The regime's key in the result tables."""
        return f"{self.generation}-{self.approach}"

    @property
    def title(self) -> str:
        """The regime's name as a reader sees it."""
        return f"{GENERATIONS[self.generation]} · {APPROACHES[self.approach]}"

    @property
    def rulebook(self) -> Rulebook:
        """The rulebook that applies: the generation's own if it has one, or else Basel's."""
        return RULEBOOKS.get(self.generation, BASEL if self.basel_3 else BASEL_2)

    @property
    def basel_3(self) -> bool:
        """Whether it is Basel III of 2011, or anything later."""
        return self.generation != "basel-2"

    @property
    def final(self) -> bool:
        """Whether it is the final Basel III, or a jurisdiction's version of that."""
        return self.generation not in ("basel-2", "basel-3")

    @property
    def simulated(self) -> bool:
        """Whether EAD comes from simulation, under the internal model method."""
        return self.approach == "imm"

    def ead_method(self, older_method: str) -> str:
        """The regime's usual method for EAD. `older_method` is the one before SA-CCR."""
        return "imm" if self.simulated else "sa-ccr" if self.final else older_method

    @property
    def cva_method(self) -> str:
        """The regime's usual CVA charge. It is blank under Basel II, which has none."""
        if self.final:
            return "sa-cva" if self.simulated else "ba-cva-full"
        if self.basel_3:
            return "advanced-2011" if self.simulated else "standardised-2011"
        return ""


REGIMES = {
    regime.name: regime for regime in (Regime(g, a) for g in GENERATIONS for a in APPROACHES)
}


def home_rulebook(settings: Capital | None) -> Rulebook:
    """The rules that the bank reports under: its jurisdiction's, or else Basel's."""
    return RULEBOOKS[settings.jurisdiction] if settings and settings.jurisdiction else BASEL


def regimes_in_use(settings: Capital) -> list[Regime]:
    """Basel's nine regimes, and the three of the bank's jurisdiction if it has one."""
    shown = BASEL.jurisdiction, settings.jurisdiction
    return [regime for regime in REGIMES.values() if regime.rulebook.jurisdiction in shown]
