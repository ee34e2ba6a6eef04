"""FpML documents: their parties, and the trades between the bank and another."""

import re
from collections.abc import Mapping
from datetime import date
from functools import partial

from engine.files.importers.book import Book, Entry
from engine.files.importers.elements import Node, UnsupportedError, parse_date, parse_number
from engine.files.importers.fpml.products import Parties, add_payments, read_product
from engine.files.importers.legs import Deal, accrual_dates
from engine.scenario import Fault, InputError
from engine.scenario.faults import listing, refusal, shorten

PARTY = ("FpML", "party")
"""The key in `answers` that says which party of the confirmations is the bank."""
_ADMINISTRATION = (
    *("tradeHeader", "documentation", "governingLaw", "brokerPartyReference", "approvals"),
    *("calculationAgent", "calculationAgentBusinessCenter", "determiningParty", "hedgingParty"),
    "barrierDeterminationAgent",
)
"""Elements of a trade that have no bearing on what it pays."""
_ROLES = tuple(f"{role}PartyReference" for role in ("payer", "receiver", "buyer", "seller"))
_WITHDRAWN = re.compile("Retract|Cancel|Reject|Refuse")
_NO_AGREEMENT = (
    "A confirmation has no collateral terms, so each counterparty's trades are taken as one "
    "netted, unmargined set. Correct that among the netting sets."
)
_RESETS = "Once the first period has ended, give the resetting leg its running period's notional."


def is_fpml(root: Node) -> bool:
    """Whether a file is FpML, of any version."""
    return "fpml.org" in root.namespace or root.tag == "FpML" or "fpmlVersion" in root.attributes


def _names(root: Node) -> dict[str, list[str]]:
    """For each party's id in the file, all that it is called, its name first."""
    return {
        party.attributes.get("id", ""): [
            *(
                each.value
                for tag in ("partyName", "partyId")
                for each in party.all(tag)
                if each.value
            ),
            party.attributes.get("id", ""),
        ]
        for party in root.all("party")
    }


def _product(trade: Node) -> Node:
    return next((each for each in trade.children if each.tag != "tradeHeader"), trade)


def _principals(trade: Node) -> list[str]:
    """The ids of the parties that pay, receive, buy or sell in a trade's product."""
    roles = (node for node in _product(trade).descendants() if node.tag in _ROLES)
    return list(dict.fromkeys(node.attributes.get("href", "") for node in roles))


def _trades(root: Node) -> list[Node]:
    return [n for n in root.descendants() if n.children and n.children[0].tag == "tradeHeader"]


def _bank_in(root: Node, party: str) -> str | None:
    """`party` may be several names with commas between, for files that differ in their ids."""
    wanted = {party.casefold(), *(each.strip().casefold() for each in party.split(","))}
    known = _names(root).items()
    return next((key for key, names in known if wanted & {n.casefold() for n in names}), None)


def _require_bank(documents: Mapping[str, Node], party: str | None) -> str:
    if party and any(_bank_in(root, party) for root in documents.values()):
        return party
    parties = {
        names[0]: f"{names[0]} ({key})" if names[0] != key else key
        for root in documents.values()
        for key, names in _names(root).items()
        if any(key in _principals(trade) for trade in _trades(root))
    }
    fault = Fault(
        file=PARTY[0],
        topic=PARTY[1],
        value=party,
        problem="is not a party to these trades"
        if party
        else "the files do not say which party is the bank",
        remedy=f"Choose {listing(map(shorten, parties.values()))}. The command takes --party.",
        choices=tuple(parties),
    )
    raise InputError([fault])


def _deal(trade: Node, root: Node, bank: str | None, today: date | None) -> Deal:
    principals = _principals(trade)
    if _WITHDRAWN.search(root.tag) or trade.tag != "trade" or trade.parent is not root:
        event = trade.parent.tag if trade.parent else root.tag
        raise UnsupportedError(f"It is in a {event}, and only a trade as it stands is read.")
    if bank is None or (principals and bank not in principals):
        raise UnsupportedError("The bank is not a party to it.")
    parties = Parties(bank, next((each for each in principals if each != bank), ""))
    deal = read_product(_product(trade), parties)
    for payment in trade.all("otherPartyPayment"):
        if {each.attributes.get("href") for each in payment.children} >= {bank, parties.other}:
            add_payments(deal, [payment], parties)
        else:
            payment.skip("")  # A broker's fee is no claim on the counterparty.
    trade.skip(*_ADMINISTRATION)
    trade.require_all_read(blanks_count=True)
    for leg in deal.legs:
        if "reset_notional" in leg and "notional" in leg:
            if today and accrual_dates(leg)[1] <= today:
                del leg["notional"]
            else:
                deal.notes.append(_RESETS)
    return deal


def _trade_id(trade: Node, bank: str | None) -> str | None:
    """The bank's own id for a trade, or else the first."""
    identifiers = trade.all("tradeHeader/partyTradeIdentifier")
    own = [i for i in identifiers if any(c.attributes.get("href") == bank for c in i.children)]
    ids = (
        n.value for each in (*own, *identifiers) for n in each.descendants() if n.tag == "tradeId"
    )
    return next(filter(None, ids), None)


def latest_trade_date(documents: Mapping[str, Node]) -> date:
    """The day on which the newest of the trades was agreed. Raises `InputError`."""
    trades = (trade for root in documents.values() for trade in _trades(root))
    days = (parse_date(trade.text("tradeHeader/tradeDate") or "") for trade in trades)
    if latest := max(filter(None, days), default=None):
        return latest
    remedy = "Give a scenario.toml with the valuation date too."
    raise refusal(next(iter(documents)), "has no tradeDate", remedy)


def add_documents(
    book: Book, documents: Mapping[str, Node], party: str | None, today: date | None
) -> None:
    """Adds each trade to the book, in a netting set named after its counterparty.

    `party` is the bank's id or name. Raises `InputError`, which asks for it if it is not known.
    """
    for name, root in documents.items():
        version = root.attributes.get("fpmlVersion") or root.attributes.get("version") or "5"
        if not version.startswith("5"):
            raise refusal(name, f"is FpML {shorten(version, 10)}", "Export it as FpML 5.")
        if not _trades(root):
            raise refusal(name, "is FpML, but holds no trade", "Give confirmations only.")
    party = _require_bank(documents, party)
    book.notes.append(_NO_AGREEMENT)
    for name, root in documents.items():
        bank, known = _bank_in(root, party), _names(root)
        for trade in _trades(root):
            other = next((each for each in _principals(trade) if each != bank), "")
            counterparty = known.get(other, [other])[0] or "Unnamed counterparty"
            product = _product(trade)
            entry = Entry(
                _trade_id(trade, bank) or name, counterparty, counterparty, product.tag, name
            )
            entry.currency = product.first_text("currency")
            entry.notional = parse_number(product.first_text("initialValue", "amount") or "")
            book.add(entry, partial(_deal, trade, root, bank, today))
