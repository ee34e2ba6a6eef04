"""What free text means to the capital rules. Text that cannot be read gives None."""

import re
from functools import lru_cache

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
UNRATED = "unrated"
INVESTMENT_GRADES = GRADES[:4]


def _by_spelling(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


_GRADES = _by_spelling(
    {
        "AAA": "aaa",
        "AA": "aa",
        "A": "a",
        "BBB": "bbb baa",
        "BB": "bb ba",
        "B": "b",
        "CCC": "ccc cc c caa ca d sd rd",
        UNRATED: "nr unrated notrated none",
    }
)
_SECTORS = _by_spelling(
    {
        "sovereign": "sovereign sovereigns government centralbank supranational mdb "
        "centralgovernment multilateraldevelopmentbank",
        "local_government": "localgovernment municipal municipality publicsector education "
        "publicadministration regionalgovernment localauthority city province",
        "financial": "financial financials finance bank banks banking insurance insurer fund "
        "pension pensionfund hedgefund assetmanager broker securities financialservices funds "
        "insurers reinsurance reinsurer assurance pensions assetmanagement investmentmanager "
        "investmentmanagement investmentfirm privateequity dealer brokerage buildingsociety "
        "creditinstitution creditunion leasing ccp clearinghouse centralcounterparty",
        "industrial": "industrial industrials industry materials basicmaterials energy oil "
        "oilgas oilandgas agriculture manufacturing mining chemicals",
        "consumer": "consumer consumers consumergoods consumerservices consumerstaples "
        "consumerdiscretionary retail transport transportation airline airlines storage",
        "technology": "technology tech informationtechnology telecom telecoms telecommunications",
        "health_utilities": "health healthcare pharma pharmaceuticals utility utilities "
        "healthutilities professionalservices",
        "other": "other realestate property",
    }
)
_BANK_WORDS = {
    *("bank", "banks", "banking", "broker", "brokerage", "dealer", "securities"),
    *("buildingsociety", "creditinstitution", "creditunion", "investmentfirm"),
}
_ANY_FINANCIAL = ("financial", "financials", "finance", "financialservices")
_INFLATION = re.compile(r"inflation|\b(u[sk])?(cpi[hu]?|rpi|hicp(xt?)?|ipca)\b", re.IGNORECASE)
_COMMODITY_SETS = _by_spelling(
    {
        "energy": "energy",
        "metals": "metals metal",
        "agricultural": "agricultural agriculture agri",
        "other": "other others",
    }
)
_COMMODITIES = _by_spelling(
    {
        "electricity": "electricity power",
        "gold": "gold xau",
        "precious_metal": "precious silver platinum palladium xag xpt xpd",
    }
)
_CREDIT_INDICES = _by_spelling(
    {"index_IG": "indexig igindex", "index_SG": "indexsg indexhy sgindex"}
)
_EQUITIES = _by_spelling({"single": "single singlename name stock", "index": "index"})


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.casefold()))


@lru_cache(maxsize=1024)
def grade(rating: str | None) -> str | None:
    """The letter grade of an S&P, Fitch or Moody's rating. All below B− count as CCC."""
    if rating is None:
        return UNRATED
    match = re.fullmatch(r"([a-z]+)[-+−–123]?", re.sub(r"[\s.]", "", rating.casefold()))
    return _GRADES.get(match[1]) if match else None


def _sector_words(text: str) -> list[str]:
    """The known words and phrases in a text. The longest match wins: "central bank" over "bank"."""
    words, found = re.findall("[a-z]+", text.casefold()), []
    while words:
        phrases = ["".join(words[:count]) for count in range(1, min(len(words), 4) + 1)]
        length = max((n for n, phrase in enumerate(phrases, 1) if phrase in _SECTORS), default=0)
        if length:
            found.append(phrases[length - 1])
        words = words[max(length, 1) :]
    return found


@lru_cache(maxsize=1024)
def sector(text: str) -> str | None:
    """The sector of MAR50.16 that a text such as "investment bank" names.

    A financial word decides, as in "government-backed bank". Any other mixture cannot be read.
    """
    if whole := _SECTORS.get(_letters(text)):
        return whole
    named = {_SECTORS[word] for word in _sector_words(text) if word != "other"}
    if "financial" in named:
        return "financial"
    return named.pop() if len(named) == 1 else None


def is_bank(text: str) -> bool:
    """Whether a financial sector is a bank's or a securities firm's, or names no kind of firm."""
    return _letters(text) in _ANY_FINANCIAL or not _BANK_WORDS.isdisjoint(_sector_words(text))


def names_inflation(text: str) -> bool:
    """Whether a text mentions inflation, or a price index such as CPI, RPI or HICP."""
    return bool(_INFLATION.search(text))


@lru_cache(maxsize=4096)
def hedging_set(asset_class: str, text: str) -> tuple[str, ...] | None:
    """A currency for rates, one or two for FX, and the family of a commodity."""
    letters = _letters(text)
    if asset_class == "commodity":
        return (_COMMODITY_SETS[letters],) if letters in _COMMODITY_SETS else None
    pattern = r"[a-z]{3}([\s/_.-]*[a-z]{3})?" if asset_class == "fx" else r"[a-z]{3}"
    if not re.fullmatch(pattern, text.lower()):
        return None
    codes = tuple(re.findall("...", letters.upper()))
    return codes if len(set(codes)) == len(codes) else None


@lru_cache(maxsize=4096)
def subclass(asset_class: str, text: str) -> str | None:
    """The row of SA-CCR's table that a text names, for credit, equity or a commodity."""
    if asset_class == "credit":
        return _CREDIT_INDICES.get(_letters(text)) or grade(text)
    if asset_class == "equity":
        return _EQUITIES.get(_letters(text))
    words = re.findall("[a-z]+", text.casefold())
    return next((_COMMODITIES[word] for word in words if word in _COMMODITIES), "other")
