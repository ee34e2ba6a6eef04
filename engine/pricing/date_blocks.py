"""Working through a market's dates in blocks, so that memory does not grow with paths × dates.

A block has every path of a few dates, which is what quantiles, ranks and regressions need. The cut
depends on the numbers of paths and dates alone, so no result depends on the memory or the threads.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.cache import Digested, digest, holding, stage
from engine.runtime.progress import track

F = TypeVar("F", bound=Callable[..., Any])

WHOLE_VALUES = 4_000_000
"""Up to so many paths × dates are a single block, whose values stay in the cache."""
BLOCK_VALUES, LEAST_DATES = 2_000_000, 4
"""A larger run is cut into blocks of about so many values, but of no fewer dates than this."""
_RETAINED_ARRAYS = 4
"""The deflators, and a margined set's value, value on the margin date and flows due."""


@dataclass(frozen=True, eq=False)
class DateBlock(Digested):
    """The dates of `whole` that are numbered from `first` up to `stop`.

    What depends on earlier dates, such as a collateral balance, is read from `carried_in` and left
    in `carried_out` for the next block. So it has to be worked out in every block, in order.
    `last_result` lets two readers of one block share a result.
    """

    whole: SimulatedMarket
    first: int
    stop: int
    carried_in: dict[Hashable, Any] = field(default_factory=dict)
    carried_out: dict[Hashable, Any] = field(default_factory=dict)
    last_result: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, whole: SimulatedMarket) -> "DateBlock":
        """All of a market's dates."""
        return cls(whole, 0, len(whole.days))

    @cached_property
    def digest(self) -> str:
        return digest((self.whole, self.first, self.stop))

    @property
    def is_last(self) -> bool:
        """Whether it reaches the market's last date."""
        return self.stop == len(self.whole.days)

    @property
    def is_whole(self) -> bool:
        """Whether it is the only block, so that nothing is carried in or out."""
        return self.first == 0 and self.is_last

    @cached_property
    def simulated(self) -> SimulatedMarket:
        """The market on the block's dates."""
        return self.widened(0, 0)

    def widened(self, before: int, after: int) -> SimulatedMarket:
        """The market on the block's dates, and on up to so many more on each side."""
        if self.is_whole:
            return self.whole
        return self.whole.on_days(self.whole.days[max(self.first - before, 0) : self.stop + after])

    def rows(self, count: int) -> slice:
        """Where the block's first `count` dates stand among those of the whole."""
        return slice(self.first, self.first + count)

    def among_first(self, dates: int) -> int:
        """How many of its dates are among the first so many of the whole."""
        return max(min(self.stop, dates) - self.first, 0)


def block_stage(function: F) -> F:
    """A `stage` whose last argument is a block. It is cached only if that is the only block, since
    a cached result would leave nothing in `carried_out`.
    """
    cached = stage(function)

    @wraps(function)
    def either(*args: Any) -> Any:
        return (cached if args[-1].is_whole else function)(*args)

    return cast(F, either)


def dates_a_block(paths: int, dates: int) -> int:
    """How many of these dates are valued at once."""
    if paths * dates <= WHOLE_VALUES:
        return dates
    return min(max(BLOCK_VALUES // paths, LEAST_DATES), dates)


def last_dates(simulated: SimulatedMarket) -> SimulatedMarket:
    """The market on as many of its last dates as are valued at once."""
    size = dates_a_block(simulated.sampling.paths, len(simulated.days))
    return simulated.on_days(simulated.days[-size:])


@dataclass(frozen=True)
class _Blocks:
    whole: SimulatedMarket
    size: int
    dates: int

    def __iter__(self) -> Iterator[DateBlock]:
        carried: dict[Hashable, Any] = {}
        for first in track(range(0, self.dates, self.size), "Valuing blocks of dates"):
            block = DateBlock(
                self.whole, first, min(first + self.size, len(self.whole.days)), carried
            )
            yield block
            block.last_result.clear()
            carried = block.carried_out


@contextmanager
def date_blocks(
    simulated: SimulatedMarket, dates: int | None = None
) -> Iterator[Iterable[DateBlock]]:
    """The blocks that cover the market's first so many `dates`, or all of them. There is at least
    one, and they can be gone through more than once.

    If the market has several, the stages that run inside are forgotten at the end, but for the
    paths, and as many of the netting sets' values as there is room for. So ask for any other result
    that is worth keeping before or after.
    """
    count = len(simulated.days)
    if (size := dates_a_block(simulated.sampling.paths, count)) == count:
        yield [DateBlock.of(simulated)]
        return
    count = count if dates is None else min(max(dates, 1), count)
    with holding(8 * _RETAINED_ARRAYS * count * simulated.sampling.paths):
        yield _Blocks(simulated, size, count)
