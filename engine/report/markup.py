"""Prose and formulas as HTML and MathML, which a browser draws with nothing to fetch."""

import re
from functools import cache
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup

_BREAKS = re.compile(r"\\begin|\\end|\\[{}]|[{}]|\\q?quad\b| = ")


def _math(latex: str, *, display: bool) -> str:
    latex = latex.replace(r"\begin{aligned}", r"\begin{array}{llll}")
    latex = latex.replace(r"\end{aligned}", r"\end{array}").replace("{,}", r"\text{,}")
    return convert(rf"\displaystyle {latex}" if display else latex)


def _clauses(latex: str) -> list[list[str]]:
    """MathML does not wrap, so a formula is cut at its gaps, then at its equals signs."""
    clauses: list[list[str]] = [[]]
    depth = start = 0
    for match in _BREAKS.finditer(latex):
        token = match[0]
        depth += (token in ("{", r"\begin")) - (token in ("}", r"\end"))
        if depth == 0 and token.endswith("quad"):
            clauses[-1].append(latex[start : match.end()])
            clauses.append([])
            start = match.end()
        elif depth == 0 and token == " = ":
            clauses[-1].append(latex[start : match.start()])
            start = match.start()
    clauses[-1].append(latex[start:])
    return clauses


def formula(latex: str) -> Markup:
    """A LaTeX formula as MathML, with each of its clauses in a span of its own."""

    def written(piece: str) -> str:  # The empty group gives a leading equals sign its space.
        return _math(re.sub(r"^\s*=", "{}=", piece), display=True)

    clauses = ("".join(map(written, filter(str.strip, each))) for each in _clauses(latex))
    return Markup("".join(f"<span>{clause}</span>" for clause in clauses))


def _inline_math(state: Any, silent: bool) -> bool:
    """A rule of the parser, so that dollar signs inside a code span stay text."""
    end = state.src.find("$", state.pos + 1) if state.src[state.pos] == "$" else -1
    if end < 0:
        return False
    if not silent:
        token = state.push("html_inline", "", 0)
        token.content = _math(state.src[state.pos + 1 : end], display=False)
    state.pos = end + 1
    return True


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.disable(["link", "image", "autolink"])
    parser.inline.ruler.before("escape", "math", _inline_math)
    return parser


def prose(markdown: str) -> Markup:
    """Markdown as HTML."""
    return Markup(_parser().render(markdown))
