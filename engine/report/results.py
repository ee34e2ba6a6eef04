"""Every analysis of one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.analyses.exposure.room import out_of_memory
from engine.analyses.registry import ANALYSES
from engine.analyses.tables import Tables, notes_in
from engine.notes import Note
from engine.runtime.kernels import load_kernels
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import listing
from engine.scenario.scenario import in_files

_MAIN_FIGURES = {"xva": ("cva", "cva_bp"), "capital": ("capital",)}
"""The columns that count as an analysis's figures, where it also repeats inputs or exposure."""


@dataclass(frozen=True)
class Results:
    """By analysis: the tables of those that ran, and the faults of those that could not.

    If the scenario is an experiment on a book, `changes` has a line for each input that differs.
    """

    scenario: Scenario
    analyses: dict[str, Tables]
    refused: dict[str, tuple[Fault, ...]]
    changes: tuple[str, ...] = ()

    @property
    def tables(self) -> Tables:
        """The tables of all the analyses that ran, by name."""
        return {name: table for each in self.analyses.values() for name, table in each.items()}

    @property
    def faults(self) -> list[Fault]:
        """The faults of all the analyses that could not run, each given once."""
        return list(dict.fromkeys(fault for each in self.refused.values() for fault in each))

    @property
    def notes(self) -> list[Note]:
        """Those on how the files were read, which have no subject, and then every analysis's."""
        tables = (table for name, table in self.tables.items() if name.endswith("_notes"))
        read = [("", note) for note in self.scenario.notes]
        return [*read, *(note for table in tables for note in notes_in(table))]

    def failure(self, name: str) -> str | None:
        """A sentence if an analysis that ran failed or gave no figure at all, and else None."""
        tables = self.analyses[name]
        if "calibration_summary" in tables:
            summary = tables["calibration_summary"]
            if failed := list(summary.loc[summary["status"] == "failed", "currency"]):
                return f"{name} failed: the model of {listing(failed, 'and')} misses its quotes."
        numbers = (
            table.select_dtypes("number").filter(_MAIN_FIGURES.get(name, table.columns))
            for table in tables.values()
        )
        if any(figures.notna().any(axis=None) for figures in numbers):
            return None
        return f"{name} gave no figure. The notes say why."


def available(scenario: Scenario, *, on_request_too: bool = False) -> list[str]:
    """The analyses whose inputs are present."""
    wanted = (
        name
        for name, each in ANALYSES.items()
        if on_request_too or not each.on_request or getattr(scenario, name, None)
    )
    return [name for name in wanted if ANALYSES[name].has_inputs(scenario)]


def compute(scenario: Scenario, names: Sequence[str] | None = None) -> Results:
    """Run the named analyses, or all that are available. One's faults do not stop the others."""
    results = Results(scenario, {}, {})
    chosen = list(dict.fromkeys(available(scenario) if names is None else names))
    for name in chosen:
        load_kernels(ANALYSES[name].run.__module__)
        try:
            results.analyses[name] = ANALYSES[name].run(scenario)
        except InputError as error:
            results.refused[name] = in_files(scenario, error.faults)
        except MemoryError:
            results.refused[name] = in_files(scenario, out_of_memory().faults)
    return results
