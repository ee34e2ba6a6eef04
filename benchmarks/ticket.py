"""How long the ticket takes to answer, beside a first CVA of the same book.

    uv run python -m benchmarks.ticket

Each figure is the CPU time to price a new ten-year swap in one of the example bank's netting sets:
its charges, and then its break-even rate and largest notional too. The page has already opened.
"""

import time

import engine
from engine.analyses.what_if.charges import Increment, Price
from engine.analyses.what_if.headroom import Headroom
from engine.analyses.what_if.tickets import Ticket


def seconds(scenario: engine.Scenario, ticket: Ticket) -> tuple[float, float]:
    start = time.process_time()
    increment = Increment.of(scenario, ticket)
    increment.row()
    charged = time.process_time() - start
    Price(increment).break_even.mean()
    Headroom(increment).largest_multiple()
    return charged, time.process_time() - start


def main() -> None:
    bank = engine.load("example-bank")
    engine.xva(bank.edit("simulation", paths=100), allocate=False)  # Loads the kernels.
    start = time.process_time()
    engine.xva(bank, allocate=False, adjust=False)
    first = time.process_time() - start
    engine.xva(bank, allocate=False)
    print(f"First CVA: {first:.2f} s. The rest: {time.process_time() - start - first:.2f} s.")
    for terms in bank.netting_sets:
        charged, whole = seconds(
            bank, Ticket(terms.netting_set, "swap", "USD", 5e7, "payer", "10Y")
        )
        print(f"{terms.netting_set:16}{charged:6.2f} s{whole:6.2f} s{whole / first:6.2f} of that")


if __name__ == "__main__":
    main()
