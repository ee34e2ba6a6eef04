"""What banks' systems call the columns of a book, in English and in Portuguese.

A column of an export has a meaning: either a column of the table, or one of the table's `ROLES`.
A role is not kept as it is. It is turned into the table's columns, or tells of other tables.
"""

from functools import cache

from engine.files.sheets.cells import plain
from engine.scenario.columns import Column, columns
from engine.scenario.common import COUNTERPARTY
from engine.scenario.parties import Counterparty
from engine.scenario.parts import TABLES

BOOK_EXPORTS = ("trades", "netting_sets", "counterparties", "curves", "credit_spreads", "fx")
"""The tables that come from a bank's own systems, under headers of their own."""
SIDES = ("pay", "receive")
LEG_TERMS = ("rate", "index", "spread", "currency", "notional", "frequency", "day_count")
_PARTY = columns(Counterparty)
_CREDIT = {name: _PARTY[name] for name in ("rating", "sector")}
_AS_OF = {"as_of": Column("date", "Give the day that the row is for.")}
_IN_CURRENCY = {"amounts_currency": Column("currency", "Give the currency of the row's amounts.")}


def _text(help: str) -> Column:
    return Column("text", help)


ROLES: dict[str, dict[str, Column]] = {
    "trades": {
        "counterparty": COUNTERPARTY,
        **_AS_OF,
        **_CREDIT,
        "status": _text("Say whether the trade is live."),
        "tenor": _text("Give the time from start to maturity, such as 5Y."),
        "float_direction": _text("Say whether the bank pays or receives the floating leg."),
        "float_rate": _text("Give the floating leg's index, fixing or spread."),
        "fixed_day_count": _text("Give the fixed leg's day count."),
        "frequency": _text("Give the time between payments."),
        "leg_number": _text("Number the legs of one trade."),
        "leg_type": _text("Say whether the row's leg is fixed or floating."),
        **{f"{s}_{t}": _text(f"Give the {s} leg's {t}.") for s in SIDES for t in LEG_TERMS},
    },
    "netting_sets": {
        **_AS_OF,
        **_CREDIT,
        **_IN_CURRENCY,
    },
    "curves": {**_AS_OF, "curve_name": _text("Name the curve, such as USD-SOFR-OIS.")},
    "credit_spreads": {**_AS_OF, **_CREDIT},
    "counterparties": {**_AS_OF, **_IN_CURRENCY},
    "pfe_limits": _IN_CURRENCY,
    "fx": _AS_OF,
    "equities": _AS_OF,
}
SUPPLIES: dict[str, dict[str, tuple[str, ...]]] = {
    "trades": {
        "counterparty": ("netting_set",),
        "tenor": ("maturity",),
        "float_direction": ("direction",),
        **{f"{side}_{term}": ("direction",) for side in SIDES for term in ("rate", "index")},
        **{f"{side}_currency": ("currency", "direction") for side in SIDES},
        **{f"{side}_notional": ("notional",) for side in SIDES},
    },
    "netting_sets": {
        "counterparty": ("netting_set",),
        **dict.fromkeys(("margined", "threshold", "mta"), ("netting", "margined")),
    },
    "counterparties": {"rating": ("recovery",), "sector": ("recovery",), "lgd": ("recovery",)},
    "curves": dict.fromkeys(("curve_name", "curve", "index"), ("currency", "kind")),
}
"""The required columns that can be made from another column."""

_DAY = (
    "as of, as of date, asof dt, cob, cob date, close of business, valuation date, value as of, "
    "business date, report date, reporting date, position date, pricing date, snapshot date, "
    "curve date, quote date, data base, data de referencia, data referencia, data da posicao"
)
_NAMES = (
    "counterparty, counterparty name, cpty, cpty name, cpty id, cpty code, counterparty code, "
    "cp, cp name, ctpy, cparty, client, client name, customer, customer name, contraparte, cliente"
)
_CURRENCY = "currency, ccy, cur, crncy, moeda"
_ANYWHERE = {
    "as_of": _DAY,
    "counterparty": _NAMES,
    "netting_set": "master agreement, master agreement id, agreement id, agreement name, isda, "
    "isda id, isda master, isda agreement, master id, netting group, netting node, ns id, csa id, "
    "acordo, acordo de compensacao, conjunto de compensacao, contrato global, cgd",
    "currency": _CURRENCY,
    "amounts_currency": f"{_CURRENCY}, currency code, csa currency, csa ccy, base currency, "
    "base ccy, threshold currency, threshold ccy, mta currency, mta ccy, agreement currency, "
    "limit currency, limit ccy",
    "rating": "rating, credit rating, av rating, s&p, s&p rating, external rating, cpty rating, "
    "counterparty rating, classificacao, nota de credito",
    "sector": "sector, industry, industry sector, cpty sector, counterparty sector, setor",
    "recovery": "rec rate, rr, recovery assumption, recuperacao, taxa de recuperacao",
    "tenor": "tenor, term, pillar, prazo, vertice",
    "day_count": "daycount basis, day basis, day count fraction, dcf, contagem de dias",
    "index": "floating rate option, reference rate, benchmark, float idx, indexador, indice",
    "calendar": "holidays, holiday calendar, calendario",
    "pair": "ccy pair, fx pair, par de moedas",
    "vol": "volatilidade",
}
_MARKET_DAY = f"{_DAY}, date, data"
_BY_TABLE = {
    "trades": {
        "trade_id": "deal no, deal ref, deal reference, deal num, trade num, contract id, "
        "contract no, "
        "contract number, transaction id, ticket, ticket no, reference, ref, uti, operacao, "
        "numero da operacao, id da operacao, contrato, boleta",
        "type": "deal type, product name, prod type, typology, produto, tipo, instrumento",
        "currency": f"{_CURRENCY}, trade currency, trade ccy, deal currency, deal ccy, "
        "notional currency, notional ccy",
        "notional": "notional amt, face value, face amount, amount, current notional, fixed leg "
        "notional, nocional, valor nocional, valor base",
        "direction": "pay rec fixed, pay receive fixed, fixed pay rec, fixed pay receive, p r, "
        "b s, fixed side, fixed direction, fixed leg direction, fixed leg pay rec, fixed leg pay "
        "receive, long short, ponta, direcao, sentido, lado, paga recebe, compra venda",
        "start": "start dt, eff date, effective dt, accrual start, inicio, data de inicio, "
        "data inicio, data inicial",
        "maturity": "mat date, maturity dt, end dt, term date, final maturity, vencimento, "
        "data de vencimento, data vencimento, data final",
        "rate": "coupon, fixed coupon, fix rate, fixed leg rate, swap rate, contract rate, taxa, "
        "taxa fixa, taxa pre, taxa contratada",
        "spread": "floating spread, floating leg spread, float leg spread, float margin, sobretaxa",
        "current_fixing": "last fixing, last reset, last reset rate, current reset rate, "
        "floating leg fixing",
        "index": f"{_ANYWHERE['index']}, floating leg index, float leg index",
        "fixed_frequency": "fixed leg frequency, fixed leg freq, fix freq, fixed pay freq",
        "float_frequency": "floating leg frequency, float leg frequency, floating leg freq, "
        "floating freq, flt freq, float pay freq",
        "float_day_count": "floating day count, floating leg day count, float leg day count, "
        "float dcc, float basis",
        "fixed_day_count": "fixed leg day count, fix day count, fixed dcc, fixed basis",
        "frequency": "freq, payment frequency, payment freq, frequencia, periodicidade",
        "float_direction": "floating direction, float side, floating side, float pay rec, "
        "floating pay rec, pay rec float, pay rec floating, pay receive floating, "
        + ", ".join(
            f"{leg} {word}"
            for leg in ("floating leg", "float leg", "floating", "float")
            for word in ("pay rec", "pay receive", "direction", "side")
        ),
        "float_rate": "floating rate, floating leg rate, float leg rate, floating leg",
        "status": "trade status, deal status, state, trade state, lifecycle status, situacao",
        "leg_number": "leg, leg no, leg id, leg num, perna",
        "leg_type": "fixed float, fixed floating, fix float, fix flt, rate type, leg kind",
        "strike": "strike price, forward rate, preco de exercicio",
    },
    "netting_sets": {
        "margined": "csa flag, has csa, csa in place, collateralised, collateralized, com garantia",
        "netting": "netting flag, netting enforceable, close out netting, compensacao",
        "threshold": "cpty threshold, counterparty threshold, their threshold, client threshold, "
        "limiar, limiar da contraparte",
        "bank_threshold": "our threshold, own threshold, house threshold, nosso limiar",
        "mta": "cpty mta, counterparty mta, their mta, transferencia minima",
        "bank_mta": "our mta, own mta",
        "variation_margin": "collateral held, collateral balance, vm held, vm balance, "
        "margin balance, garantia recebida",
        "independent_amount": "independent amt, ia held",
        "mpor_days": "margin period, cure period, periodo de risco",
        "rounding": "rounding amount, arredondamento",
    },
    "curves": {
        "as_of": _MARKET_DAY,
        "curve_name": "curve id, curva, nome da curva",
        "rate": "mid, mid rate, mid quote, par rate, swap rate, zero rate, last, px last, "
        "close, taxa",
        "kind": "instrument type, quote type, tipo",
    },
    "credit_spreads": {
        "as_of": _MARKET_DAY,
        "name": f"{_NAMES}, reference entity, entity name, issuer name, short name, obligor, "
        "nome, emissor, entidade",
        "spread": "mid, mid spread, spread mid",
    },
    "counterparties": {"counterparty": f"{_NAMES}, name, legal name, entity, nome"},
    "fx": {"as_of": _MARKET_DAY, "spot": "mid, rate, fx rate, cotacao"},
    "equities": {"as_of": _MARKET_DAY},
}
_SIDE_WORDS = {
    "pay": ("pay", "pay leg", "paid", "sell", "sold", "passivo", "passiva", "ponta passiva"),
    "receive": (
        *("receive", "receive leg", "rec", "rec leg", "rcv", "received", "buy", "bought"),
        *("ativo", "ativa", "ponta ativa"),
    ),
}
_TERM_WORDS = {
    "rate": ("rate", "fixed rate", "coupon", "taxa", ""),
    "index": ("index", "float index", "indexador"),
    "spread": ("spread", "margin"),
    "currency": ("currency", "ccy", "moeda"),
    "notional": ("notional", "nominal", "amount", "amt", "nocional"),
    "frequency": ("frequency", "freq"),
    "day_count": ("day count", "dcc", "basis"),
}


def meanings(table: str) -> dict[str, Column]:
    """Everything that a column of a file can mean for this table."""
    own = columns(TABLES[table])
    return own | {role: each for role, each in ROLES.get(table, {}).items() if role not in own}


@cache
def spellings(table: str) -> dict[str, str]:
    """The meaning of each header, by its letters and digits without accents."""
    known = meanings(table)
    sided = {
        plain(title): f"{side}_{term}"
        for side in (SIDES if table == "trades" else ())
        for term, words in _TERM_WORDS.items()
        for prefix in _SIDE_WORDS[side]
        for word in words
        if word or " " in prefix
        for title in (prefix + word, word + prefix)
    }
    listed = {
        plain(title): name
        for name, titles in (_ANYWHERE | _BY_TABLE.get(table, {})).items()
        if name in known
        for title in titles.split(",")
    }
    return sided | listed | {plain(name): name for name in known}
