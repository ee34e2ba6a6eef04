"""The one list of cases, which the Validation page, `wrongway validate` and the tests all run."""

import dataclasses
from collections.abc import Sequence

import pandas as pd

from engine.analyses.tables import Tables
from engine.runtime import progress
from engine.runtime.cache import scratch
from engine.runtime.kernels import load_kernels
from engine.validation import basel, books, instruments, papers
from engine.validation.cases import Case, Erratum, Group
from engine.validation.inventory import inventory

ACTIVITY = "Recomputing"
PASS, FAIL = "pass", "FAIL"
GROUPS = {
    "pricing": Group("Curves, swaps and options", instruments.against_quantlib),
    "books": Group("Exposure and CVA of whole books", books.reference_books),
    "adjustments": Group("Funding and initial margin", books.adjustments),
    "wrong-way": Group("Wrong-way formulas", papers.wrong_way_formulas),
    "ead": Group("Basel: exposure at default", basel.exposures),
    "irb": Group("Basel: IRB risk weights", basel.irb_weights),
    "credit": Group("Credit curves", papers.credit_curves),
    "portfolio": Group("Economic capital", papers.economic_capital),
    "vine": Group("Vine CVA", papers.vines),
    "ftd": Group("First-to-default", papers.baskets),
}
_CASES = dict.fromkeys(("group", "kind", "source", "figure"), "str")
_CASES |= dict.fromkeys(("reference", "ours", "difference", "tolerance"), "f8")
_CASES |= dict.fromkeys(("rule", "verdict"), "str")
_ERRATA = dict.fromkeys(("group", "source", "figure"), "str")
_ERRATA |= {"printed": "f8", "computed": "f8", "status": "str", "reason": "str"}


def _findings(name: str) -> list[Case | Erratum]:
    """A group that breaks is a failed case, and the others are still run."""
    found: list[Case | Erratum] = []
    try:
        load_kernels(GROUPS[name].compute.__module__)
        with scratch():  # Nothing is read from the cache of earlier results.
            for each in GROUPS[name].compute():
                found.append(each)
    except Exception as error:
        figure, unknown = f"Stopped by {type(error).__name__}: {error}", float("nan")
        found.append(Case("", GROUPS[name].title, figure, unknown, unknown, unknown, ""))
    return found


def validate(names: Sequence[str] | None = None) -> Tables:
    """The tables `validation` and `errata` for some groups or all, and the `papers`' inventory."""
    cases, errata = [], []
    for name in progress.track(list(dict.fromkeys(names or GROUPS)), ACTIVITY):
        for each in _findings(name):
            row = {"group": name} | dataclasses.asdict(each)
            if isinstance(each, Case):
                verdict = PASS if each.passed else FAIL
                cases.append(row | {"difference": each.ours - each.reference, "verdict": verdict})
            else:
                errata.append(row | {"status": "erratum" if each.proven else "not reproduced"})
    return {
        "validation": pd.DataFrame(cases, columns=list(_CASES)).astype(_CASES),
        "errata": pd.DataFrame(errata, columns=list(_ERRATA)).astype(_ERRATA),
        "papers": inventory(),
    }


def failures(tables: Tables) -> int:
    """The number of cases that did not pass."""
    return int((tables["validation"]["verdict"] != PASS).sum())
