"""ORE's input files, told apart by what they hold, with look-ups into them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from itertools import dropwhile
from pathlib import PureWindowsPath

from engine.files.importers import names
from engine.files.importers.elements import Node, parse_date, parse_number
from engine.files.importers.legs import Row
from engine.market.indices import OVERNIGHT, Index, find_index
from engine.scenario import Fault, InputError
from engine.scenario.faults import listing, refusal
from engine.scenario.indices import OwnIndex, own_indices

FILE_PARAMETERS = {
    "Portfolio": "portfolioFile",
    "NettingSetDefinitions": "csaFile",
    "Simulation": "simulationConfigFile",
    "TodaysMarket": "marketConfigFile",
    "CurveConfiguration": "curveConfigFile",
    "Conventions": "conventionsFile",
    "market": "marketDataFile",
    "fixings": "fixingDataFile",
}
"""By a file's root element or kind, the parameter of ore.xml that names it."""
ROOTS = ("ORE", *FILE_PARAMETERS)
_UNREAD_PARAMETERS = ("calendarAdjustment", "collateralBalancesFile", "dividendDataFile")
_FIELDS = re.compile(r"[,;\s]+")


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        if fields := [each.strip('"') for each in _FIELDS.split(line) if each]:
            yield number, fields


def _from_report_header(lines: Iterable[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """The lines from a curves report's header on, or none if they have no such header."""

    def is_above(line: tuple[int, list[str]]) -> bool:
        return [each.lstrip("#").lower() for each in line[1][:2]] != ["tenor", "date"]

    return list(dropwhile(is_above, lines))


def text_kind(data: bytes) -> str | None:
    """ "market", "fixings", "curves" for that report, "report" for another, or None."""
    numbered = list(_lines(data[:200_000]))
    if _from_report_header(numbered[:10]):
        return "curves"
    lines = [fields for _, fields in numbered]
    first = next((fields for fields in lines if not fields[0].startswith("#")), [])
    if len(first) == 3 and parse_date(first[0]) and parse_number(first[2]) is not None:
        return "market" if "/" in first[1] else "fixings"
    return "report" if lines and lines[0][0].startswith("#") else None


def _dated_values(name: str, data: bytes) -> Iterator[tuple[date, str, float]]:
    for number, fields in _lines(data):
        if not fields[0].startswith("#"):
            day, value = parse_date(fields[0]), parse_number(fields[-1])
            if len(fields) != 3 or day is None or value is None:
                problem = "is not a date, a name and a number"
                remedy = "Correct the line, or start it with #."
                raise InputError([Fault(file=name, row=number, problem=problem, remedy=remedy)])
            yield day, fields[1], value


def parameters(master: Node, section: str = "") -> dict[str, str]:
    """The parameters of ore.xml: of one section or analytic, or else each name's first."""
    found: dict[str, str] = {}
    for node in master.descendants():
        owner = node.parent and (node.parent.attributes.get("type") or node.parent.tag)
        if node.tag == "Parameter" and node.value and section in ("", owner):
            found.setdefault(node.attributes.get("name", ""), node.value)
    return found


def named_files(master: Node, parameter: str) -> list[str]:
    """The paths that a parameter of ore.xml lists."""
    return [each.strip() for each in parameters(master).get(parameter, "").split(",") if each]


class Inputs:
    """A set of ORE's input files. Faults in them raise `InputError`.

    Nothing here opens a path: ore.xml only picks among the given files.
    """

    def __init__(
        self, roots: Mapping[str, Node], texts: Mapping[str, bytes], today: date | None
    ) -> None:
        self.notes: list[str] = []
        self.own_indices: dict[str, Row] = {}
        self._kinds = {name: root.tag for name, root in roots.items()}
        self._kinds |= {name: text_kind(data) or "" for name, data in texts.items()}
        self._roots, self._texts = roots, texts
        self._quotes_under: dict[str, dict[tuple[str, ...], float]] = {}
        self.master: Node | None = None
        self.master = self.root("ORE")
        self._parameters = parameters(self.master) if self.master else {}
        self._require_named_files()
        self.today = self._valuation_date(today)
        self.notes += [
            f"{self._parameters[name]}, which ore.xml names as {name}, is not read."
            for name in _UNREAD_PARAMETERS
            if name in self._parameters
        ]

    def _require_named_files(self) -> None:
        """Refuses a run without its trades or its market, and notes any other absent file."""
        given = {PureWindowsPath(name).name for name in self._kinds}
        absent: dict[str, str] = {}
        for kind, parameter in FILE_PARAMETERS.items():
            paths = named_files(self.master, parameter) if self.master else []
            if len(self.files(kind)) < len(paths):  # A file that was renamed serves too.
                named = (PureWindowsPath(path).name for path in paths)
                absent |= {name: kind for name in named if name not in given}
        kinds = set(absent.values())
        if "Portfolio" in kinds or ("market" in kinds and not self.files("curves")):
            problem = f"names files that were not given: {listing(absent, 'and', 10)}"
            remedy = "Add them, with the curves.csv of the same run if you have it."
            raise refusal(self.files("ORE")[0], problem, remedy)
        unneeded = "CurveConfiguration" if self.files("curves") else None
        if names_absent := [name for name, kind in absent.items() if kind != unneeded]:
            self.notes.append(
                f"These files are named in ore.xml, but not given: {listing(names_absent, 'and')}."
            )

    def files(self, kind: str) -> list[str]:
        """The given files of one kind. Among several, those that ore.xml names."""
        given = [name for name, each in self._kinds.items() if each == kind]
        named = named_files(self.master, FILE_PARAMETERS.get(kind, "?")) if self.master else []
        wanted = {PureWindowsPath(path).name for path in named}
        return [name for name in given if PureWindowsPath(name).name in wanted] or given

    @property
    def has_market(self) -> bool:
        """Whether these files are meant as a whole run of ORE, and not as its trades alone."""
        return bool(self.master or self.files("market") or self.files("curves"))

    def _one(self, kind: str) -> str | None:
        if len(found := self.files(kind)) > 1:
            raise refusal(found[0], f"and {listing(found[1:], 'and')} are alike", "Give only one.")
        return found[0] if found else None

    def root(self, kind: str) -> Node | None:
        """The one XML file with this root element, if it was given."""
        return self._roots[name] if (name := self._one(kind)) else None

    def portfolios(self) -> dict[str, Node]:
        """Each portfolio, by its file's name."""
        return {name: self._roots[name] for name in self.files("Portfolio")}

    def report(self) -> tuple[str, list[tuple[int, list[str]]]] | None:
        """The curves report's name, and the number and cells of each of its lines."""
        name = self._one("curves")
        return (name, _from_report_header(_lines(self._texts[name]))) if name else None

    def parameter(self, name: str, section: str = "") -> str | None:
        """A parameter of ore.xml, from any section unless one is named."""
        return (
            parameters(self.master, section) if self.master and section else self._parameters
        ).get(name)

    def is_on(self, name: str) -> bool:
        """Whether a switch in ore.xml is set."""
        return (self.parameter(name) or "N").lower() in ("y", "yes", "true", "1")

    def _valuation_date(self, known: date | None) -> date:
        if text := self.parameter("asofDate"):
            if day := parse_date(text):
                return day
            raise refusal("ore.xml", "has an asofDate that is no date", "Write it as 2026-01-15.")
        if len(days := {day for day, _, _ in self._market}) == 1:
            return days.pop()
        if known and not days:
            return known
        problem = "does not say what the valuation date is"
        raise refusal(next(iter(self._kinds)), problem, "Give ore.xml too, with its asofDate.")

    def _values(self, kind: str) -> list[tuple[date, str, float]]:
        return [each for n in self.files(kind) for each in _dated_values(n, self._texts[n])]

    @cached_property
    def _market(self) -> list[tuple[date, str, float]]:
        return self._values("market")

    @cached_property
    def quotes(self) -> dict[str, float]:
        """Today's quotes by name. As in ORE, the first of a repeated name counts."""
        return {name: value for day, name, value in reversed(self._market) if day == self.today}

    def quotes_under(self, prefix: str) -> dict[tuple[str, ...], float]:
        """The quotes whose names start with a prefix, by the remaining parts of their names."""
        if prefix not in self._quotes_under:
            found = ((k, value) for k, value in self.quotes.items() if k.startswith(f"{prefix}/"))
            keyed = {tuple(k[len(prefix) + 1 :].split("/")): value for k, value in found}
            self._quotes_under[prefix] = keyed
        return self._quotes_under[prefix]

    @cached_property
    def fixings(self) -> dict[str, dict[date, float]]:
        """Each index's fixings up to today, by its name in ORE."""
        found: dict[str, dict[date, float]] = defaultdict(dict)
        for day, name, value in self._values("fixings"):
            if day <= self.today:
                found[name].setdefault(day, value)
        return dict(found)

    def fx_fixing(self, index: str, currency: str, day: date) -> float | None:
        """The price of `currency` in the other currency of an index such as FX-ECB-EUR-USD."""
        *source, base, counter = index.split("-") if "-" in index else ("", "")
        for first, second in ((base, counter), (counter, base)):
            if rate := self.fixings.get("-".join([*source, first, second]), {}).get(day):
                return rate if first == currency else 1 / rate
        return None

    @cached_property
    def _conventions(self) -> dict[str, Node]:
        root = self.root("Conventions")
        return {each.text("Id") or "": each for each in (root.children if root else ())}

    def convention(self, name: str | None) -> Node | None:
        """The entry of conventions.xml with this Id."""
        return self._conventions.get(name or "?")

    def fx_spot_days(self, pair: set[str]) -> int | None:
        """The days to spot that conventions.xml gives two currencies, if it does."""
        for each in self._conventions.values():
            if (
                each.tag == "FX"
                and {each.text("SourceCurrency"), each.text("TargetCurrency")} == pair
            ):
                return each.count("SpotDays")
        return None

    def curve_config(self, specification: str | None, group: str) -> Node | None:
        """The entry of curveconfig.xml, in a group such as YieldCurves, for Yield/EUR/EUR6M."""
        root, wanted = self.root("CurveConfiguration"), (specification or "?").split("/")[-1]
        entries = (each for part in (root.all(group) if root else ()) for each in part.children)
        return next((each for each in entries if each.text("CurveId") == wanted), None)

    def assignments(self, group: str, configuration: str | None = None) -> dict[str, str]:
        """Which curve todaysmarket.xml gives each name in a group such as DiscountingCurves.

        The configuration is that of pricing, unless another is named.
        """
        if (root := self.root("TodaysMarket")) is None:
            return {}
        wanted = configuration or self.parameter("pricing", "Markets") or "default"
        chosen = (c for c in root.all("Configuration") if c.attributes.get("id") == wanted)
        group_id = next((each.text(f"{group}Id") for each in chosen), None) or "default"
        groups = (g for g in root.all(group) if g.attributes.get("id", "default") == group_id)
        return {
            next(iter(each.attributes.values()), ""): each.value
            for g in groups
            for each in g.children
        }

    def find_index(self, name: str) -> Index | None:
        """The index that ORE knows by this name, from conventions.xml or else the market's own."""
        standard = find_index(re.sub(r"^USD-SOFR-(?=\d+M$)", "TERM-SOFR-", name))
        parts = name.split("-")
        tenor = names.tenor(parts[-1]) if len(parts) > 2 else None
        if standard and (standard.is_overnight or names.frequency(tenor or "") == standard.tenor):
            return standard
        stated = self.convention(name) or self.convention("-".join(parts[:2]))
        if stated is None or stated.tag not in ("IborIndex", "OvernightIndex"):
            return None
        row: Row = {
            "index": name,
            "currency": parts[0],
            "index_tenor": OVERNIGHT
            if stated.tag == "OvernightIndex"
            else names.frequency(tenor or ""),
            "calendar": names.calendar(stated.all("FixingCalendar")),
            "day_count": names.day_count(stated.need("DayCounter")),
            "fixing_lag": stated.count("SettlementDays", 0),
        }
        try:
            (index,) = own_indices([OwnIndex(**row)])
        except ValueError:
            return None
        self.own_indices[name] = row
        return index

    def index(self, node: Node) -> Index:
        """The index that an element names. Raises `UnsupportedError`."""
        if index := self.find_index(node.word()):
            return index
        raise node.refused("is not an index that is known here, or defined in conventions.xml")

    def ore_name(self, index: str, among: Mapping[str, object]) -> str | None:
        """The key of `among` that is ORE's name for an index."""
        named = (name for name in among if re.match(r"[A-Z]{3}-", name))
        return next((n for n in named if (i := self.find_index(n)) and i.name == index), None)
