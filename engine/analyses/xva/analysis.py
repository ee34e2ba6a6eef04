"""CVA, DVA and bilateral CVA, under each party's wrong-way model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, last_payment, open_book
from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.book.notes import simulation_notes
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.model_curves import model_notes
from engine.analyses.tables import Tables, estimate, notes_in, notes_table, stack
from engine.analyses.xva import allocation
from engine.analyses.xva.adjustments import Adjustments
from engine.analyses.xva.by_step import by_step, step_days
from engine.analyses.xva.cva import Losses, Party, Relationship, party
from engine.analyses.xva.methods import in_basis_points, methods, risky_annuity
from engine.analyses.xva.wrong_way import links
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.analyses.xva.wrong_way.formulas import beyond_notional, formula_tables
from engine.market.dates import YEAR
from engine.models.copulas import Copula
from engine.models.intensity import Intensity
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.scenario import Scenario
from engine.scenario.faults import closest, listing, refusal
from engine.scenario.placeholders import credit_placeholders

_FEW_DEFAULTS = 20
_FALLS = (
    "The add-on has the opposite sign to the dependence. A copula gives the worst paths to the "
    "earliest defaults, when little is owed, which leaves milder paths for the later ones."
)


def _amounts(theirs: Losses, ours: Losses) -> FloatArray:
    """CVA and DVA, each linked and independent, by batch."""
    return np.asarray(np.sum([theirs.linked, theirs.independent, ours.linked, ours.independent], 1))


def _columns(amounts: FloatArray, annuity: float, value: float) -> dict[str, Any]:
    cva, cva_independent, dva, dva_independent = amounts
    spreads = {"cva": cva, "dva": dva, "bcva": cva - dva}
    return {
        **estimate("cva", cva),
        "cva_independent": cva_independent.mean(),
        **estimate("dva", dva),
        **estimate("bcva", cva - dva),
        **estimate("wrong_way", cva - cva_independent),
        "dva_independent": dva_independent.mean(),
        "risk_free_value": value,
        "risky_annuity": annuity,
        **{f"{n}_spread_bp": in_basis_points(each.mean(), annuity) for n, each in spreads.items()},
    }


def _summed(parts: Sequence[tuple[FloatArray, float, float]]) -> dict[str, Any]:
    return _columns(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))


_THEIR_STEPS = (
    "survival", "default_probability", "lgd", "step_discounted_ee", "cva",
    "step_discounted_ee_given_default",
)  # fmt: skip
_OUR_STEPS = (
    "own_survival", "own_default_probability", "own_lgd", "step_discounted_ene", "dva",
    "step_discounted_ene_given_default",
)  # fmt: skip


def why_blank(book: Book, who: Party) -> Iterator[tuple[str, str]]:
    """A warning that names the input, if one is missing for pricing this party's default."""
    lost, other = ("CVA", "DVA") if who.side == THEIRS else ("DVA", "CVA")
    if book.scenario.xva.first_to_default:
        lost += f", nor {other} while only the first default counts"
    if (row := who.row) is None:
        note = f"There is no {lost}. Add the bank to the counterparties, and name it as the bank."
        yield "xva.own_name", Caution(note, "xva.own_name")
    elif who.credit is None:
        whose = "a" if who.side == THEIRS else "the bank a"
        note = f"There is no {lost}. Give {whose} hazard rate or CDS spreads."
        yield row.counterparty, Caution(note, "counterparties")
    elif not who.link_known:
        remedy = links.parameter_help(row.wrong_way_model or "")
        note = f"There is no {lost}, since the wrong_way_parameter is blank. {remedy}"
        yield row.counterparty, Caution(note, "counterparties")


def _party_notes(
    book: Book, curves: CreditCurves, who: Party, years: float
) -> Iterator[tuple[str, str]]:
    """Why some figures are blank, and which inputs look like slips."""
    yield from why_blank(book, who)
    if (row := who.row) is None or who.credit is None:
        return
    name, source = row.counterparty, curves.source(row.counterparty)
    if row.credit_model:
        yield from ((name, note) for note in model_notes(book.scenario, row))
    if who.jumps:
        own = book.by_counterparty()[name] if who.side == THEIRS else book.netting_sets.values()
        traded = set[str]().union(*(netting_set.assets for netting_set in own))
        if idle := [asset for asset, _ in who.jumps if asset not in traded]:
            yield name, f"The drop at default in {listing(idle, 'and')} moves none of the trades."
    if isinstance(who.link, Intensity):
        yield from CreditFactors(curves, book.simulated.market).notes(name, who.credit)
    if row.wrong_way_parameter and not row.wrong_way_model:
        yield (
            name,
            Caution(
                "The wrong-way parameter is not used, since no wrong-way model is named.",
                "counterparties",
            ),
        )
    if source != "hazard_rate" and row.hazard_rate is not None:
        yield name, f"The curve comes from the {source}, so the hazard_rate is not used."
    if source != "credit_model" and (highest := who.credit.hazard_rates.max()) > 0.3:
        yield (
            name,
            Caution(f"The hazard rate reaches {highest:.0%}. Check the unit.", "counterparties"),
        )
    if 0 < row.recovery < 0.01:
        yield (
            name,
            Caution(
                f"The recovery is only {row.recovery:.2%}. Was {row.recovery * 100:.0%} meant?",
                "counterparties",
            ),
        )
    if source == "credit_spreads" and years > 2 * (last := who.credit.times[-1]) + 0.1:
        yield name, f"The last spread is at {last:.1f} years, and past it the hazard rate is flat."
    defaults = book.simulated.sampling.paths * (1 - who.credit.survival(years))
    if (
        isinstance(who.link, Copula)
        and (abs(who.link.tau) > 0.5 or who.link.tail_dependence[0] > 0)
        and 0 < defaults < _FEW_DEFAULTS
    ):
        yield (
            name,
            Caution(
                "Default goes with paths rarer than those simulated, so CVA may be too low. Use "
                "more paths.",
                "simulation.paths",
            ),
        )


def _untied_protection(pair: Relationship) -> Iterator[tuple[str, str]]:
    """Protection that is bought from a seller whose default is taken to be independent."""
    if not (row := pair.them.row):
        return
    if bought := {swap.name for swap in pair.protection if swap.size > 0} - {row.counterparty}:
        factors = pair.credit_factors
        if untied := sorted(bought - factors.default_correlations(row.counterparty).keys()):
            note = (
                f"Its default is taken as independent of {listing(untied, 'and')}, on which it sold"
            )
            yield (
                row.counterparty,
                Caution(f"{note} protection. A row of correlations can tie them.", "correlations"),
            )


def _stray_jumps(scenario: Scenario) -> Iterator[tuple[str, str]]:
    known = [row.counterparty for row in scenario.counterparties]
    for name in dict.fromkeys(jump.counterparty for jump in scenario.default_jumps):
        if name not in known:
            hint = f" Was {slip} meant?" if (slip := closest(name, known, 0.4)) else ""
            yield (
                name,
                Caution(
                    f"The drop at default is not used, since there is no such counterparty.{hint}",
                    "default_jumps",
                ),
            )


def _falls_with_dependence(who: Party, row: dict[str, Any]) -> bool:
    sign = who.link.tau if isinstance(who.link, Copula) else 0.0
    return bool(sign * row["wrong_way"] < -2 * abs(sign) * row["wrong_way_se"])


def book_xva(scenario: Scenario, *, allocate: bool = False) -> Tables:
    """The CVA and DVA tables of the book alone. Raises `InputError`."""
    book = open_book(scenario)
    if not scenario.counterparties:
        remedy = "Add a counterparties table with recovery and hazard_rate."
        raise refusal("counterparties", "has no rows", remedy)
    curves, settings = CreditCurves(book.scenario), book.scenario.xva
    bank = party(curves, settings.own_name, OURS)
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    notes = [*_party_notes(book, curves, bank, last_payment(book.netting_sets.values()) / YEAR)]
    notes += [*credit_placeholders(scenario), *_stray_jumps(scenario)]
    totals = []
    for name, netting_sets in track(list(book.by_counterparty().items()), "Pricing default"):
        pair, named = (
            Relationship(book, netting_sets, party(curves, name, THEIRS), bank),
            {"counterparty": name},
        )
        theirs, ours = (
            [
                pair.losses(netting_set, side, settings.first_to_default)
                for netting_set in netting_sets
            ]
            for side in (THEIRS, OURS)
        )
        amounts = [_amounts(*each) for each in zip(theirs, ours, strict=True)]
        annuities = [
            risky_annuity(book, [netting_set], pair.them.credit) for netting_set in netting_sets
        ]
        values = [netting_set.values.sum() for netting_set in netting_sets]
        parts = list(zip(amounts, annuities, values, strict=True))
        rows["xva"] += [
            {"netting_set": netting_set.terms.netting_set} | named | _columns(*each)
            for netting_set, each in zip(netting_sets, parts, strict=True)
        ]
        rows["counterparty_xva"].append(named | _summed(parts))
        totals += parts
        ends = step_days(pair)[1:]
        rows["counterparty_xva_profile"].append(
            named
            | {"date": book.calendar_dates(ends), "time": ends / YEAR}
            | dict(zip(_THEIR_STEPS, by_step(pair, pair.them, theirs), strict=True))
            | dict(zip(_OUR_STEPS, by_step(pair, bank, ours), strict=True))
        )
        rows["xva_methods"] += [named | row for row in methods(pair, sum(annuities))]
        if allocate:
            rows["trade_xva"] += [
                allocation.allocate(pair, netting_set) for netting_set in netting_sets
            ]
        if _falls_with_dependence(pair.them, rows["counterparty_xva"][-1]):
            notes.append((name, _FALLS))
        notes += _untied_protection(pair)
        notes += _party_notes(book, curves, pair.them, last_payment(netting_sets) / YEAR)
    rows["xva_total"].append(_summed(totals))
    if settings.default_correlation and not settings.first_to_default:
        notes.append(
            ("xva.default_correlation", "It is used only when just the first default counts.")
        )
    tables = {name: stack(each) for name, each in rows.items()}
    return tables | {"xva_notes": notes_table([*notes, *simulation_notes(book)])}


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has trades and counterparties, or a closed-form case to price."""
    return bool(
        (scenario.trades and scenario.counterparties) or scenario.cherubini or scenario.forward
    )


def xva(scenario: Scenario, *, allocate: bool = True, adjust: bool = True) -> Tables:
    """CVA, DVA and BCVA = CVA − DVA: by netting set, counterparty, date, method and trade. Beside
    them stand FCA, FBA, COLVA, MVA and KVA, and their total.

    `allocate=False` leaves out `trade_xva`, which needs every trade valued on its own, and
    `adjust=False` all but CVA and DVA. The sections [cherubini] and [forward] each add their
    tables. A figure that the inputs do not allow is NaN, and `xva_notes` gives the reason. Raises
    `InputError`.
    """
    formulas = formula_tables(scenario)
    bounds = formulas.get("cherubini_profile", pd.DataFrame(columns=["side", "dependence"]))
    notes = [
        (
            "cherubini",
            f"The {side}'s comonotonic bound loses more than the notional, and means little.",
        )
        for side, rows in bounds[bounds["dependence"] == "comonotonic"].groupby("side")
        if beyond_notional(rows)
    ]
    if formulas and not (scenario.trades and scenario.counterparties):
        return formulas | {"xva_notes": notes_table(notes)}
    tables = book_xva(scenario, allocate=allocate) | formulas
    if adjust:
        tables = Adjustments(open_book(scenario)).added_to(tables)
    return tables | {"xva_notes": notes_table([*notes_in(tables["xva_notes"]), *notes])}
