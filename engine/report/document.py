"""The report as one HTML file that fetches nothing."""

import base64
import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from engine.files.saving import scenario_zip
from engine.report import findings, markup, record
from engine.report.chapters import chapters, headlines
from engine.report.results import Results

CHART_WIDTH = 700
"""In CSS pixels: what A4 and Letter both leave between their margins."""
_TEMPLATES = Path(__file__).parent / "templates"


def _chart(figure: Any) -> Any:
    font_size = figure.layout.font.size or 11
    figure.update_layout(template="plotly_white", width=CHART_WIDTH, font_size=font_size)
    if (figure.layout.height or 0) <= 400:  # Two fit a page. Taller ones need their room.
        figure.update_layout(height=300)
    drawn = json.loads(figure.to_json())
    drawn["layout"]["template"].pop("data", None)  # Defaults for traces that no report draws.
    return drawn


def report_html(results: Results, earlier: findings.Earlier = lambda: None) -> bytes:
    """The same results and earlier days always give the same bytes."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "prose": markup.prose,
        "formula": markup.formula,
        "chart": _chart,
        "kind": lambda part: type(part).__name__,
    }
    page = environment.get_template("report.html").render(
        scenario=results.scenario,
        about=record.about(results),
        experiment=record.experiment_stamp(results),
        changes=results.changes,
        headlines=list(headlines(results)),
        warnings=list(findings.warnings(results)),
        findings=list(findings.findings(results, earlier)),
        chapters=list(chapters(results)),
        carried=base64.b64encode(scenario_zip(results.scenario)).decode(),
        plotly=Markup(get_plotlyjs()),
    )
    return page.encode()
