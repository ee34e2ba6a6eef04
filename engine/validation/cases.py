"""What a check is made of."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from engine.runtime.locations import APP_ROOT

DATA = APP_ROOT / "data" / "validation"
PUBLISHED, PEER, SEPARATE = "published", "peer", "separate"
"""Where a reference comes from: print, another library, or a script apart from the engine."""
ROUNDING = "its last digit"


@dataclass(frozen=True)
class Case:
    """`tolerance` is in the figure's own unit, and `rule` says where it comes from."""

    kind: str
    source: str
    figure: str
    reference: float
    ours: float
    tolerance: float
    rule: str

    @property
    def passed(self) -> bool:
        """A figure that is not a number fails."""
        return bool(abs(self.ours - self.reference) <= self.tolerance)


@dataclass(frozen=True)
class Erratum:
    """A printed figure that the engine does not give. If not `proven`, the cause is unknown."""

    source: str
    figure: str
    printed: float
    computed: float
    reason: str
    proven: bool = True


Findings = Iterator[Case | Erratum]


@dataclass(frozen=True)
class Group:
    """An area of validation, with the function that computes its cases and errata."""

    title: str
    compute: Callable[[], Findings]


@dataclass(frozen=True)
class Source:
    """Where reference figures come from. Its methods make the cases that cite it."""

    kind: str
    name: str

    def within(
        self, figure: str, reference: float, ours: float, tolerance: float, rule: str = ""
    ) -> Case:
        """A case that passes if ours is within an absolute tolerance of the reference."""
        numbers = float(reference), float(ours), float(tolerance)
        return Case(self.kind, self.name, figure, *numbers, rule or "absolute")

    def relative(
        self, figure: str, reference: float, ours: float, share: float, why: str = ""
    ) -> Case:
        """A case that passes if ours is within this share of the reference."""
        rule = f"{100 * share:g}%" if share >= 1e-4 else f"{share:g}, relative"
        return self.within(
            figure, reference, ours, share * abs(reference), f"{rule}: {why}" if why else rule
        )

    def digits(self, figure: str, printed: str, ours: float) -> Case:
        """Ours must round to the figure as it is written."""
        return self.within(figure, float(printed), ours, half_digit(printed), ROUNDING)

    def erratum(
        self, figure: str, printed: float, computed: float, reason: str, *, proven: bool = True
    ) -> Erratum:
        """A figure that this source prints and the engine does not give, with the reason."""
        return Erratum(self.name, figure, float(printed), float(computed), reason, proven)


def half_digit(printed: str) -> float:
    """Half a unit in the last decimal place of a printed number: "3.20" gives 0.005."""
    return float(0.5 * 10.0 ** -len(printed.partition(".")[2]))
