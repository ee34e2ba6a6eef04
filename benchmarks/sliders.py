"""What a change costs the engine on the example bank, beside a run from nothing.

    uv run benchmarks/sliders.py

Each figure is the median wall time of what the pages ask for, `exposure(compare=False)` and
`xva(allocate=False)`, for the whole book, with the change made where it costs most.
"""

import statistics
import time
from collections.abc import Callable, Iterable
from functools import partial

import engine
from engine.analyses.credit.drilldown import with_spread
from engine.analyses.what_if import tickets
from engine.analyses.xva.wrong_way.links import COPULAS, parameter_for
from engine.runtime.cache import CACHE, computed
from engine.runtime.kernels import load_kernels

COLLATERAL = {
    "threshold": [1e6, 2.5e6, 3e6, 4e6, 6e6],
    "mta": [1e4, 2e4, 3e4, 4e4, 6e4],
    "rounding": [1e3, 2e3, 3e3, 4e3, 6e3],
    "independent_amount": [1e5, 2e5, 3e5, 4e5, 6e5],
    "mpor_days": [5, 15, 25, 30, 40],
}
TAUS = (0.1, 0.2, 0.3, 0.45, 0.6)
Change = Callable[[], engine.Scenario]


def milliseconds(change: Change, *, with_exposure: bool = True) -> float:
    started = time.perf_counter()
    scenario = change()
    if with_exposure:
        engine.exposure(scenario, compare=False)
    engine.xva(scenario, allocate=False, adjust=False)
    return 1e3 * (time.perf_counter() - started)


def report_what_if(base: engine.Scenario, cold: float) -> None:
    def cost(change: Change) -> float:
        engine.what_if(base, base)
        started = time.perf_counter()
        engine.what_if(change(), base)
        return 1e3 * (time.perf_counter() - started)

    def added(product: str, netting_set: str, notional: float) -> Change:
        on, side = tickets.underlyings(base, product)[-1], tickets.directions(product)[0]
        ticket = tickets.Ticket(netting_set, product, on, notional, side, "5Y")
        return partial(tickets.with_ticket, base, ticket)

    sets, sizes = [each.netting_set for each in base.netting_sets], (1e7, 2e7, 3e7)
    ids = {name: [t.trade_id for t in base.trades if t.netting_set == name] for name in sets}
    margined = [each.netting_set for each in base.netting_sets if each.margined]
    edit = partial(base.edit, "netting_sets")
    kinds: dict[str, list[list[Change]]] = {
        f"add {product}": [[added(product, name, size) for size in sizes] for name in sets]
        for product in ("swap", "swaption", "fx_option")
    }
    kinds["remove a trade"] = [
        [partial(tickets.without_trade, base, i) for i in ids[n][:3]] for n in sets
    ]
    kinds["threshold"] = [[partial(edit, n, threshold=s / 7) for s in sizes] for n in margined]
    kinds["mpor_days"] = [[partial(edit, n, mpor_days=d) for d in (7, 12, 17)] for n in margined]
    for kind, places in kinds.items():
        costs = [statistics.median(map(cost, changes)) for changes in places]
        slowest, usual = max(costs), statistics.median(costs)
        print(f"{kind:20}{slowest:6.0f} ms{slowest / cold:6.0%} of that; usually {usual:.0f} ms")


def main() -> None:
    load_kernels()
    base = engine.load("example-bank")
    cold_runs = []
    for _ in range(5):
        CACHE.clear()
        cold_runs.append(milliseconds(lambda: base))
    cold = statistics.median(cold_runs)
    print(f"{'from nothing':20}{cold:6.0f} ms")

    def report(name: str, places: Iterable[Iterable[Change]], with_exposure: bool) -> None:
        before = computed["simulate_paths"]
        slowest = max(
            statistics.median(milliseconds(each, with_exposure=with_exposure) for each in changes)
            for changes in places
        )
        simulations = computed["simulate_paths"] - before
        print(f"{name:20}{slowest:6.0f} ms{slowest / cold:6.0%} of that, {simulations} simulations")

    margined = [each.netting_set for each in base.netting_sets if each.margined]
    for name, values in COLLATERAL.items():
        edits = (
            [partial(base.edit, "netting_sets", row, **{name: v}) for v in values]
            for row in margined
        )
        report(name, edits, True)

    print("A what-if against the example: PFE, CVA, DVA and capital")
    report_what_if(base, cold)

    print("The CVA page, which asks for xva alone:")
    quoted = dict.fromkeys(quote.name for quote in base.credit_spreads)
    spreads = (
        [partial(with_spread, base, name, bp / 1e4) for bp in range(100, 600, 100)]
        for name in quoted
    )
    report("spread", spreads, False)
    names = dict.fromkeys(each.counterparty for each in base.netting_sets)
    for model in (*COPULAS, "hazard"):
        values = [tau * 1e-7 if model == "hazard" else parameter_for(model, tau) for tau in TAUS]
        linked = partial(base.edit, "counterparties", wrong_way_model=model)
        report(
            model,
            ([partial(linked, name, wrong_way_parameter=v) for v in values] for name in names),
            False,
        )


if __name__ == "__main__":
    main()
