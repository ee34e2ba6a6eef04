"""CVA, DVA and bilateral CVA, under each party's wrong-way model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, last_payment, open_book
from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.book.notes import simulation_notes
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.model_curves import model_notes
from engine.analyses.tables import Tables, estimate, notes_in, notes_table, stack, texts
from engine.analyses.xva.adjustments import Adjustments, sums_by_name
from engine.analyses.xva.by_name import PricedName, allocate_name, price_name
from engine.analyses.xva.cva import Party, Relationship
from engine.analyses.xva.methods import METHODS, in_basis_points
from engine.analyses.xva.wrong_way import links
from engine.analyses.xva.wrong_way.default_exposure import THEIRS
from engine.analyses.xva.wrong_way.formulas import beyond_notional, formula_tables
from engine.market.dates import YEAR
from engine.models.copulas import Copula
from engine.models.intensity import Intensity
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario
from engine.scenario.faults import closest, listing, refusal
from engine.scenario.placeholders import credit_placeholders

_FEW_DEFAULTS = 20
_BY_SET = ("amounts", "annuities", "values")
_FALLS = (
    "The add-on has the opposite sign to the dependence. A copula gives the worst paths to the "
    "earliest defaults, when little is owed, which leaves milder paths for the later ones."
)


def _columns(amounts: FloatArray, annuities: FloatArray, values: FloatArray) -> dict[str, Any]:
    """The figures of some rows, from those fields of `PricedName`."""
    cva, cva_independent, dva, dva_independent = amounts.swapaxes(0, 1)
    spreads = {"cva": cva, "dva": dva, "bcva": cva - dva}
    return {
        **estimate("cva", cva),
        "cva_independent": cva_independent.mean(axis=1),
        **estimate("dva", dva),
        **estimate("bcva", cva - dva),
        **estimate("wrong_way", cva - cva_independent),
        "dva_independent": dva_independent.mean(axis=1),
        "risk_free_value": values,
        "risky_annuity": annuities,
        **{
            f"{name}_spread_bp": in_basis_points(each.mean(axis=1), annuities)
            for name, each in spreads.items()
        },
    }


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
    known = dict.fromkeys(row.counterparty for row in scenario.counterparties)
    for name in dict.fromkeys(jump.counterparty for jump in scenario.default_jumps):
        if name not in known:
            hint = f" Was {slip} meant?" if (slip := closest(name, [*known], 0.4)) else ""
            yield (
                name,
                Caution(
                    f"The drop at default is not used, since there is no such counterparty.{hint}",
                    "default_jumps",
                ),
            )


def _falls_with_dependence(who: Party, priced: PricedName) -> bool:
    if not isinstance(who.link, Copula):
        return False
    add_on, sign = (priced.amounts[:, 0] - priced.amounts[:, 1]).sum(axis=0), who.link.tau
    return bool(sign * add_on.mean() < -2 * abs(sign) * standard_error(add_on))


def _tables(book: Book, priced: Sequence[PricedName]) -> Tables:
    """The whole book's tables, from the figures of each of `book.by_counterparty()`."""
    groups = book.by_counterparty()
    names, terms = list(groups), [each.terms for own in groups.values() for each in own]
    by_set = [np.concatenate([getattr(each, field) for each in priced]) for field in _BY_SET]
    by_name = [sums_by_name(book, each) for each in by_set]
    ends = np.concatenate([each.ends for each in priced])
    steps = np.hstack([each.steps for each in priced])
    methods = np.concatenate([each.methods for each in priced])
    annuities = np.repeat(by_name[1], len(METHODS))
    columns = {
        "xva": {
            "netting_set": texts(each.netting_set for each in terms),
            "counterparty": texts(each.counterparty for each in terms),
            **_columns(*by_set),
        },
        "counterparty_xva": {"counterparty": texts(names), **_columns(*by_name)},
        "counterparty_xva_profile": {
            "counterparty": texts(names).repeat([len(each.ends) for each in priced]),
            "date": book.calendar_dates(ends),
            "time": ends / YEAR,
            **dict(zip(_THEIR_STEPS + _OUR_STEPS, steps, strict=True)),
        },
        "xva_methods": {
            "counterparty": texts(names).repeat(len(METHODS)),
            "method": texts([method for method, _ in METHODS] * len(names)),
            "measure": texts([measure for _, measure in METHODS] * len(names)),
            **estimate("value", methods),
            "spread_bp": in_basis_points(methods.mean(axis=1), annuities),
        },
        "xva_total": _columns(*(each.sum(axis=0, keepdims=True) for each in by_set)),
    }
    return {name: pd.DataFrame(each) for name, each in columns.items()}


def book_xva(scenario: Scenario, *, allocate: bool = False, adjust: bool = False) -> Tables:
    """The tables of the book alone, with the options of `xva`. Raises `InputError`."""
    book = open_book(scenario)
    if not scenario.counterparties:
        remedy = "Add a counterparties table with recovery and hazard_rate."
        raise refusal("counterparties", "has no rows", remedy)
    adjustments, settings = Adjustments(book), scenario.xva
    curves, priced, shares = adjustments.curves, [], []
    years = last_payment(book.netting_sets.values()) / YEAR
    notes = [*_party_notes(book, curves, adjustments.bank, years)]
    notes += [*credit_placeholders(scenario), *_stray_jumps(scenario)]
    # All of a name's figures are worked out together, while its paths are still in the cache.
    for name, netting_sets in track(list(book.by_counterparty().items()), "Pricing default"):
        pair = adjustments.pair(netting_sets)
        priced.append(price_name(pair, book.simulated.days))
        if allocate:
            shares += allocate_name(pair)
        if adjust:
            adjustments.prepare(pair)
        if _falls_with_dependence(pair.them, priced[-1]):
            notes.append((name, _FALLS))
        notes += _untied_protection(pair)
        notes += _party_notes(book, curves, pair.them, last_payment(netting_sets) / YEAR)
    if settings.default_correlation and not settings.first_to_default:
        notes.append(
            ("xva.default_correlation", "It is used only when just the first default counts.")
        )
    tables = _tables(book, priced)
    if allocate:
        tables |= {"trade_xva": stack(shares), "xva_total": tables.pop("xva_total")}
    tables["xva_notes"] = notes_table([*notes, *simulation_notes(book)])
    return adjustments.added_to(tables) if adjust else tables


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
    tables = book_xva(scenario, allocate=allocate, adjust=adjust) | formulas
    return tables | {"xva_notes": notes_table([*notes_in(tables["xva_notes"]), *notes])}
