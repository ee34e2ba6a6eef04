"""From the transitions table to a matrix, its generator and the risk premia."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.analyses.credit.fit import settings_of
from engine.market import dates
from engine.models import migration
from engine.models.migration import Chain
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.credit import RatingSpread, Transition
from engine.scenario.faults import FIRST_ROW, listing, refusal, shorten
from engine.scenario.rating_names import is_default, is_not_rated, matching_rating

MOST_RATINGS = 40
MOST_TENORS = 30
ROUNDING = 0.0025
"""A row that misses 100% by no more is taken to be rounded."""
MISFIT = 1e-5
"""A fitted spread that misses by more is reported."""


@dataclass(frozen=True, eq=False)
class Migration(Digested):
    """A rating transition matrix, with the generators that come near it.

    `states` end with default. `matrix` spans `years`; the logarithm and generators are a year's.

    `generators` has one for each method that applies, and `method` names the one in use.
    """

    states: tuple[str, ...]
    years: float
    matrix: FloatArray
    logarithm: FloatArray | None
    generators: tuple[tuple[str, FloatArray], ...]
    method: str
    notes: tuple[str, ...]

    @property
    def ratings(self) -> tuple[str, ...]:
        """The states other than default."""
        return self.states[:-1]

    @property
    def generator(self) -> FloatArray:
        """The generator in use, whose entries are transition rates a year."""
        return dict(self.generators)[self.method]


def errors(generator: FloatArray, matrix: FloatArray, years: float) -> FloatArray:
    """The absolute gap between exp(generator × years) and the matrix, entry by entry."""
    return np.abs(migration.exponential(generator * years) - matrix)


def _refuse(problem: str, remedy: str) -> InputError:
    return refusal("transitions", problem, remedy)


def _states(rows: tuple[Transition, ...]) -> tuple[list[str], list[str]]:
    """The ratings in the order of their rows, and the names of default."""
    starts = list(dict.fromkeys(row.from_rating for row in rows))
    ends = list(dict.fromkeys(row.to_rating for row in rows))
    defaults = [state for state in ends if is_default(state)]
    if not defaults:  # The last state serves, if nothing leaves it.
        last = [state for state in ends if not is_not_rated(state)][-1:]
        if not last or any(r.probability for r in rows if r.from_rating == last[0] != r.to_rating):
            raise _refuse("has no default state", "Add the moves to default, and call it D.")
        defaults = last
    ratings = [s for s in starts if not (s in defaults or is_default(s) or is_not_rated(s))]
    if not 0 < len(ratings) <= MOST_RATINGS:
        raise _refuse(f"has {len(ratings):,} ratings", f"Give from 1 to {MOST_RATINGS}.")
    if stray := [s for s in ends if s not in (*ratings, *defaults) and not is_not_rated(s)]:
        problem = f"has moves to {listing(map(shorten, stray), 'and')}, but no row from there"
        raise _refuse(problem, "Add the row, or spell the rating alike in the row and the column.")
    return ratings, defaults


def _balance(table: FloatArray, ratings: list[str], treatment: str, notes: list[str]) -> None:
    """Makes each row add up to 1, in place."""
    sums, own = table.sum(axis=1), np.arange(len(ratings))
    off = np.abs(sums - 1) > ROUNDING + 1e-12
    hopeless = table[own, own] < sums - 1 if treatment == "stay" else sums == 0
    if len(refused := np.flatnonzero(off & (hopeless | (treatment == "refuse")))):
        remedy = (
            "Correct it; each row holds the moves from one rating. If NR was left out, set "
            'credit.unbalanced_rows to "rescale", or to "stay" to keep the gap in the same rating.'
        )
        raise InputError(
            Fault(
                file="transitions",
                problem=f"the row of {shorten(ratings[at])} adds up to {sums[at]:.2%}, not 100%",
                remedy=remedy if treatment == "refuse" else "Correct it.",
            )
            for at in refused
        )
    if off.any():
        listed = listing((f"{shorten(ratings[at])} ({sums[at]:.2%})" for at in own[off]), "and")
        done = "were rescaled" if treatment == "rescale" else "had the gap put on the diagonal"
        notes.append(f"Rows that do not add up to 100% {done}: {listed}.")
        if treatment == "stay":
            table[own[off], own[off]] += 1 - sums[off]
    if (rounded := np.abs(sums - 1)[~off].max(initial=0)) > 1e-9:
        notes.append(f"Rows that miss 100% by rounding, at most {rounded:.3%}, were rescaled.")
    table /= table.sum(axis=1, keepdims=True)


def _spread_not_rated(table: FloatArray, ratings: list[str], treatment: str) -> FloatArray:
    matrix, withdrawn = table[:, :-1].copy(), table[:, -1]
    weights = matrix.copy()
    if treatment == "non-default":
        weights[:, -1] = 0
    elif treatment == "stay":
        weights = np.eye(*matrix.shape)
    totals = weights.sum(axis=1)
    if len(empty := np.flatnonzero((totals == 0) & (withdrawn > 0))):
        problem = f"the row of {shorten(ratings[empty[0]])} has no rating to spread NR over"
        raise _refuse(problem, 'Correct it, or set credit.not_rated to "stay".')
    return matrix + weights * (withdrawn / np.where(totals > 0, totals, 1))[:, None]


_NOT_RATED = {
    "proportional": "was spread over all the other states, in proportion",
    "non-default": "was spread in proportion over the ratings, but not over default",
    "stay": "was added to the chance of keeping the same rating",
}


@stage
def _migration(
    rows: tuple[Transition, ...], years: float, not_rated: str, unbalanced: str, repair: str
) -> Migration:
    (ratings, defaults), notes = _states(rows), []
    size = len(ratings)
    index = {state: at for at, state in enumerate(ratings)} | dict.fromkeys(defaults, size)
    table = np.zeros((size, size + 2))  # The last column is NR.
    for row in rows:
        if row.from_rating in ratings:
            table[index[row.from_rating], index.get(row.to_rating, -1)] += row.probability
        elif is_not_rated(row.from_rating):
            notes = ["The moves from NR were left out."]
        elif row.probability and row.to_rating not in defaults:
            problem = f"has a move from default to {shorten(row.to_rating)}"
            remedy = "Delete that row, or transpose the matrix if its columns are the old ratings."
            raise _refuse(problem, remedy)
    _balance(table, ratings, unbalanced, notes)
    if withdrawn := table[:, -1].max():
        notes.append(f"The NR column, up to {withdrawn:.2%}, {_NOT_RATED[not_rated]}.")
    matrix = np.vstack([_spread_not_rated(table, ratings, not_rated), np.eye(size + 1)[-1]])

    log, generators = migration.logarithm(matrix), {}
    negative = 0 if log is None else int((migration.off_diagonal(log) < 0).sum())
    if log is not None:
        log = log / years
        methods = migration.REPAIRS[:-1] if negative else ("logarithm",)
        generators = {method: migration.repaired(log, method) for method in methods}
    generators["one-jump"] = migration.one_jump(matrix) / years
    distances = {method: errors(each, matrix, years) for method, each in generators.items()}
    method = repair if repair in generators else min(distances, key=lambda m: distances[m].sum())
    if method != "logarithm":
        why = f"Its logarithm has {negative} negative rates. " if negative else ""
        why = "It has no real logarithm. " if log is None else why
        notes.append(
            f"{why}The {method} generator is used, which misses no probability of the matrix by "
            f"more than {distances[method].max():.4%}."
        )
    states = (*ratings, defaults[0])
    return Migration(states, years, matrix, log, (*generators.items(),), method, tuple(notes))


def migration_of(scenario: Scenario) -> Migration:
    """The scenario's transition matrix and its generators. Raises `InputError` if it has none."""
    if not scenario.transitions:
        raise _refuse("is missing", "Add a transition matrix, with ratings down and across.")
    s = settings_of(scenario)
    return _migration(
        scenario.transitions, s.transition_years, s.not_rated, s.unbalanced_rows, s.repair
    )


@dataclass(frozen=True)
class Premia:
    """The fitted chain, and each quote that it was fitted to. `unmatched` ratings were not."""

    chain: Chain
    quotes: tuple[RatingSpread, ...]
    ratings: IntArray
    times: FloatArray
    fitted: FloatArray
    unmatched: tuple[str, ...]

    @property
    def missed(self) -> list[tuple[RatingSpread, float]]:
        """Each quote that the fit misses by more than `MISFIT`, with the spread that was fitted."""
        pairs = zip(self.quotes, self.fitted.tolist(), strict=True)
        return [(quote, fitted) for quote, fitted in pairs if abs(fitted - quote.spread) > MISFIT]


def _years(today: date, tenor: str | date) -> float:
    years = (
        (tenor - today).days / dates.YEAR if isinstance(tenor, date) else dates.tenor_years(tenor)
    )
    return round(years, 9)


def _spread_faults(
    quotes: dict[int, RatingSpread], ratings: IntArray, times: FloatArray, recovery: float
) -> list[Fault]:
    faults, rows = [], list(quotes)
    before: dict[int, tuple[RatingSpread, float, float]] = {}
    for at in np.argsort(times, kind="stable"):
        quote, problem = quotes[rows[at]], None
        product, who = quote.spread * times[at], f"{shorten(quote.rating)} at {quote.tenor}"
        shorter, time, least = before.get(ratings[at], (quote, 0.0, 0.0))
        if np.exp(-product) <= recovery:
            problem = f"is too high for {who}: with {recovery:.0%} recovery, no default gives it"
        elif time == times[at]:
            problem = f"is a second one for the same rating of the matrix: {who}"
        elif product < least - 1e-12:
            problem = (
                f"is inconsistent for {who} with that at {shorter.tenor}: spread × maturity falls "
                f"from {least:.4%} to {product:.4%}"
            )
        if problem:
            remedy = "Check the quotes and credit.recovery, or delete the row."
            faults.append(
                Fault(
                    file="rating_spreads",
                    row=rows[at],
                    column="spread",
                    problem=problem,
                    remedy=remedy,
                )
            )
        before[ratings[at]] = quote, times[at], product
    return faults


@stage
def _premia(
    moves: Migration, spreads: tuple[RatingSpread, ...], today: date, recovery: float
) -> Premia:
    names = {quote.rating: matching_rating(quote.rating, moves.ratings) for quote in spreads}
    quotes = {row: quote for row, quote in enumerate(spreads, FIRST_ROW) if names[quote.rating]}
    ratings = np.array([moves.ratings.index(str(names[q.rating])) for q in quotes.values()])
    times = np.array([_years(today, quote.tenor) for quote in quotes.values()])
    if not quotes:
        remedy = f"Use {listing(map(shorten, moves.ratings))}, or delete the table."
        raise refusal("rating_spreads", "has no rating of the transition matrix", remedy)
    if len(set(times)) > MOST_TENORS:
        remedy = "Quote the ratings at the same few tenors."
        raise refusal("rating_spreads", f"has more than {MOST_TENORS} maturities", remedy)
    if faults := _spread_faults(quotes, ratings, times, recovery):
        raise InputError(faults)
    products = np.array([quote.spread for quote in quotes.values()]) * times
    targets = -np.expm1(-products) / (1 - recovery)
    chain = migration.fit_premia(moves.generator, ratings, times, targets)
    reached = chain.default_probabilities(chain.times)[np.searchsorted(chain.times, times), ratings]
    fitted = -np.log1p(-(1 - recovery) * np.minimum(reached, 1 - 1e-16)) / times
    unmatched = tuple(name for name, match in names.items() if not match)
    return Premia(chain, (*quotes.values(),), ratings, times, fitted, unmatched)


def premia_of(scenario: Scenario) -> Premia:
    """Fitted to the rating spreads, with recovery at maturity."""
    if not scenario.rating_spreads:
        remedy = "Add bond spreads by rating and tenor, or use historical probabilities."
        raise refusal("rating_spreads", "is missing", remedy)
    today, recovery = scenario.valuation_date, settings_of(scenario).recovery
    return _premia(migration_of(scenario), scenario.rating_spreads, today, recovery)
