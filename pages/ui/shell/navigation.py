"""The pages, by address."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Page:
    """`analysis` is the one whose kernels it needs."""

    title: str
    icon: str
    analysis: str | None


SECTIONS = {
    "": {"home": Page("Home", ":material/home:", "xva")},
    "Inputs": {
        "book": Page("Book and market", ":material/table:", "exposure"),
        "calibration": Page("Calibration", ":material/tune:", "calibration"),
        "credit": Page("Credit curves", ":material/trending_down:", "credit"),
    },
    "The book's risk": {
        "counterparty": Page("Counterparty", ":material/domain:", "what_if"),
        "exposure": Page("Exposure", ":material/show_chart:", "exposure"),
        "cva": Page("CVA", ":material/price_change:", "xva"),
        "capital": Page("Basel capital", ":material/account_balance:", "capital"),
        "what_if": Page("What if", ":material/compare_arrows:", "what_if"),
        "history": Page("History", ":material/history:", "what_if"),
    },
    "Dependence": {
        "formulas": Page("Wrong-way formulas", ":material/function:", "xva"),
        "vine": Page("Vine CVA", ":material/hub:", "vine"),
        "portfolio": Page("Economic capital", ":material/stacked_bar_chart:", "portfolio"),
        "ftd": Page("First-to-default", ":material/play_circle:", "ftd"),
    },
    "Explain": {
        "report": Page("Report", ":material/description:", "xva"),
        "validation": Page("Validation", ":material/fact_check:", None),
        "lessons": Page("Lessons", ":material/school:", None),
        "glossary": Page("Glossary", ":material/dictionary:", None),
    },
}
PAGES = {address: page for pages in SECTIONS.values() for address, page in pages.items()}
