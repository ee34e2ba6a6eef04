"""The report and its workbook."""

import base64
import csv
import hashlib
import io
import re
import zipfile
from functools import cache
from importlib.metadata import version

import openpyxl
import pandas as pd
import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.cli import main
from engine.explanations.blocks import Formula, inert
from engine.files.saving import result_csv
from engine.report import cells, chapters, markup, parts, record
from engine.report.document import report_html
from engine.report.results import available, compute
from engine.report.workbook import report_workbook
from engine.runtime.cache import scratch
from tests.support import books, markets
from tests.support.apps import run
from tests.support.browser import PATIENCE, chromium

NAMES = ("A&B <b>", "[x](y)", "=1+1", "</script>$x$ `*y*`")


@cache
def everything():
    """Inputs for every analysis, under awkward names wherever a user chooses one."""
    credit, basket = engine.load("credit-models"), engine.load("ftd-hedge")
    parties = [
        {"counterparty": name, "recovery": 0.4, "rating": "BBB", "sector": "industrial", "pd": 0.01}
        for name in NAMES
    ]
    parties[1] |= {"wrong_way_model": "gaussian", "wrong_way_parameter": 0.3}
    scenario = books.scenario(step="1Y", paths=500).edit(
        name=" ".join(NAMES),
        description=NAMES[3],
        trades=[books.trade(trade_id=name, netting_set=name, **books.PLAIN) for name in NAMES],
        netting_sets=[
            books.netting_set(netting_set=name, counterparty=name, margined=True) for name in NAMES
        ],
        counterparties=[*parties, {"counterparty": "BANK", "recovery": 0.3, "hazard_rate": 0.01}],
        credit_spreads=[{"name": name, "tenor": "5Y", "spread": 0.01} for name in NAMES],
        swaption_vols=markets.swaption_grid()[:3],
        credit_models=[
            {"name": NAMES[0], "model": "constant", "hazard_rate": 0.02},
            *(row for row in credit.credit_models if row.model not in ("bonds", "constant")),
        ],
        transitions=credit.transitions,
        basket=[{"name": name, "intensity": 0.05, "recovery": 0.4} for name in NAMES[:3]],
        ftd={"paths": 1000, "maturity_years": 1, "theta": basket.ftd.theta},
        obligors=[{"name": name, "ead": 100, "lgd": 1, "rating": "B"} for name in NAMES],
        ratings=engine.load("rated-loans").ratings,
        vine={"samples": 1000, "pd_lgd": {"family": "gumbel", "tau": 0.5}},
        replay={"first_year": 2022},
        cherubini={},
        forward={},
        pfe_limits=[{"counterparty": name, "limit": 1e5} for name in NAMES],
        stresses=[{"stress": name, "risk_factor": "spreads", "change": 1} for name in NAMES],
    )
    results = compute(scenario, available(scenario, on_request_too=True))
    assert (list(results.analyses), results.refused) == (list(ANALYSES), {})
    return results


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_bytes(report_html(everything()))
    return path


def test_it_renders_offline_with_names_as_plain_text(report):
    with chromium() as browser:
        page, trouble = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda r: r.url == report.as_uri() or trouble.append(r.url))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.set_default_timeout(PATIENCE)
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-charts=drawn]")
        drawn = page.locator(".chart:has(svg .trace, svg .hm)")  # A heat map is no trace.
        assert drawn.count() == page.locator(".chart").count() > 20

        # Formulas are laid out as mathematics: a numerator stands above its denominator.
        fractions = page.eval_on_selector_all(
            "mfrac",
            "all => all.map(f => [...f.children].map(c => c.getBoundingClientRect().top))",
        )
        assert len(fractions) > 10
        assert all(above < below for above, below in fractions)
        assert not re.search(r"[\\&]", "".join(page.locator("math").all_text_contents()))
        cva = everything().tables["counterparty_xva"].cva.max()
        assert f"={cva:,.0f}" in "".join(page.locator("#xva math").all_text_contents())
        assert "CRE52" in page.locator("#capital").inner_text()

        assert page.locator("h1").inner_text() == " ".join(NAMES)
        for place in ("#exposure td", "#exposure .ytick text", "#credit .legendtext", "#inputs td"):
            assert set(NAMES) <= set(page.locator(place).all_text_contents()), place
        assert NAMES[1] in page.locator("#xva code").all_text_contents()
        markup = "section a:not(#scenario), [data-name] td *, figcaption *, h3 *, code *"
        assert page.locator(markup).count() == 0

        page.emulate_media(media="print")
        too_wide = "all => all.filter(e => e.getBoundingClientRect().width > 700.5).length"
        assert page.eval_on_selector_all("table, math, .chart", too_wide) == 0
        assert page.pdf(format="A4").startswith(b"%PDF")
        assert trouble == []


def test_rerunning_a_report_gives_its_numbers(tmp_path):

    scenario = books.scenario(step="1Y").edit("simulation", seed=77)
    engine.save(scenario, tmp_path / "in.zip")
    first, second = tmp_path / "first.html", tmp_path / "second.html"
    assert main(["report", str(tmp_path / "in.zip"), "--out", str(first)]) == 0
    with scratch():
        assert main(["report", str(first), "--out", str(second)]) == 0
        assert main(["run", str(first), "--out", str(tmp_path / "out")]) == 0
    assert first.read_bytes() == second.read_bytes()
    assert (tmp_path / "out" / "xva.csv").read_bytes() == result_csv(engine.xva(scenario)["xva"])
    page = first.read_text("utf-8")
    assert f">{pd.read_csv(tmp_path / 'out' / 'xva.csv').cva[0]:,.0f}<" in page
    assert "77 (simulation)" in page
    assert f"<dd>{version('wrongway')}</dd>" in page


def test_it_carries_every_input_under_the_digest_that_the_manual_describes(report):
    assert record.read_report(report) == everything().scenario
    page = report.read_text("utf-8")
    carried = zipfile.ZipFile(
        io.BytesIO(base64.b64decode(re.search(r"zip;base64,(.*?)\"", page)[1]))
    )
    sums = [
        f"{hashlib.sha256(carried.read(n)).hexdigest()}  {n}\n" for n in sorted(carried.namelist())
    ]
    assert f"<dd>{hashlib.sha256(''.join(sums).encode()).hexdigest()}</dd>" in page


def test_the_digest_moves_with_any_input():
    base = books.scenario()
    changed = [base, base.edit("simulation", seed=2), base.edit("trades", "T", rate=0.0300001)]
    assert len({record.about(compute(each, []))["Input digest"] for each in changed}) == 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('data-digest="', 'data-digest="0', "do not match its digest"),
        ("zip;base64,", "zip;base64,!", "is damaged"),
        ("zip;base64,U", "zip;base64,", "is damaged"),
        ('<a id="scenario"', "<a", "carries no scenario"),
    ],
)
def test_a_changed_report_is_refused(report, old, new, words, tmp_path, capsys):
    (changed := tmp_path / "changed.html").write_text(
        report.read_text("utf-8").replace(old, new), "utf-8"
    )
    assert main(["run", str(changed), "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err


def test_another_versions_report_opens_with_a_note(report, tmp_path):
    page = re.sub(r'data-version=".*?"', 'data-version="0.0.1"', report.read_text("utf-8"))
    (older := tmp_path / "older.html").write_text(page, "utf-8")
    assert "version 0.0.1" in record.read_report(older).notes[-1]


def test_the_workbook_has_every_table_as_numbers_and_names_as_text():
    book = openpyxl.load_workbook(io.BytesIO(report_workbook(everything())), read_only=True)
    filled = {name for name, table in everything().tables.items() if len(table)}
    assert filled | {"about", "input trades", "input settings"} <= set(book.sheetnames)
    header, *rows = book["xva"].iter_rows()
    at = [cell.value for cell in header].index("cva")
    assert [row[at].value for row in rows] == pytest.approx(
        list(everything().tables["xva"].cva), rel=1e-15
    )
    assert rows[0][at].number_format.startswith("#,##0")
    for sheet in ("xva", "input trades", "portfolio_contributions"):
        names = [row[0] for row in book[sheet].iter_rows(min_row=2)]
        assert {(cell.value, cell.data_type) for cell in names} == {(name, "s") for name in NAMES}
    trade = {h.value: c for h, c in zip(*list(book["input trades"].iter_rows())[:2], strict=False)}
    assert (trade["start"].value.date(), trade["notional"].value) == (books.TODAY, 1e7)


def test_no_csv_cell_would_run_as_a_formula():
    for name, table in everything().tables.items():
        written = csv.reader(io.StringIO(result_csv(table).decode()))
        assert not [cell for row in written for cell in row if cell.startswith(("=", "@"))], name
    written = pd.read_csv(io.BytesIO(result_csv(everything().tables["npv"])))
    assert set(written.trade_id) == {*NAMES} - {"=1+1"} | {"'=1+1"}


@pytest.mark.parametrize("name", [*NAMES, "![i](http://localhost/i.png)", "a\n\n# b", "a | b"])
def test_a_name_in_prose_is_one_span_of_text(name):
    html = markup.prose(f"For {inert(name)}, $x^2$:")
    assert re.sub(r"<math.*</math>|</?(p|code)>", "", html).count("<") == 0
    assert html.count("<math") == html.count("<code>") == 1


@pytest.mark.parametrize("model", markets.MODELS)
def test_every_rate_models_formulas_convert(model):
    results = compute(books.scenario(rates=markets.settings(model)), ["calibration"])
    (_, chapter, _) = chapters.chapters(results)
    html = [markup.formula(part.text) for part in chapter.parts if isinstance(part, Formula)]
    assert html
    assert "\\" not in "".join(html)


def test_a_large_book_keeps_its_largest_rows_and_says_so():
    sets = [books.netting_set(netting_set=f"N{n}") for n in range(60)]
    trades = [
        books.trade(
            trade_id=f"T{n}", netting_set=f"N{n % 60}", notional=1e5 * (n + 1), **books.PLAIN
        )
        for n in range(300)
    ]
    results = compute(books.scenario(trades, sets, step="1Y", paths=200), ["exposure"])
    written = [part for chapter in chapters.chapters(results) for part in chapter.parts]
    tables = {part.name: part for part in written if isinstance(part, parts.Table)}
    assert (len(tables["npv"].rows), tables["npv"].rows[0][0]) == (parts.MOST_ROWS, "T299")
    assert "40 of 300 rows" in tables["npv"].cut
    assert "of 300 rows" in tables["trades.csv"].cut
    assert sum(isinstance(part, parts.Chart) for part in written) == 11


def test_a_drop_at_default_is_explained():
    scenario = engine.load("own-share-put").edit("simulation", paths=200)
    page = report_html(compute(scenario, ["xva"])).decode()
    assert "brings a <strong>drop</strong>" in page
    assert "Its default is <strong>independent" not in page
    assert "equities are lognormal" in page


def test_cells():
    def written(name, *values):
        return cells.result_cells(pd.Series(values, name=name))

    assert written("cva", 1234567.8, -0.2, None) == ["1,234,568", "0", "n/a"]
    assert written("cva", 0.012346, -0.001) == ["0.01235", "−0.00100"]
    assert written("cva_se", 1234.5, 0.0000123, 0) == ["1,234", "0.000012", "0"]
    assert written("pd", 0.25, 0.0003) == ["25.00%", "0.03%"]
    (spreads,) = parts.table("", pd.DataFrame({"cds_spread": [0.00425, 0.059]}), "")
    assert (spreads.titles, spreads.rows) == (["CDS spread, bp"], [("42.50",), ("590.00",)])


def test_the_command_refuses_what_it_cannot_write(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["report", "sa-ccr-1", "--out", str(tmp_path / "report.pdf")])
    assert main(["report", "sa-ccr-1", "--only", "ftd", "--out", str(tmp_path / "r.html")]) == 2
    assert main(["report", str(tmp_path / "none.html"), "--out", str(tmp_path / "r.html")]) == 2
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "r.html").mkdir()
    assert main(["report", "sa-ccr-1", "--out", str(tmp_path / "r.html")]) == 2
    assert "another folder or name" in capsys.readouterr().err


def test_a_report_says_what_it_could_not_compute():
    page = report_html(compute(engine.load("sa-ccr-1"), ["capital", "ftd"])).decode()
    assert "This report is incomplete" in page
    assert "Not computed: First-to-default" in page
    assert "--only capital --out" in page


def test_the_page(open_page):
    app = open_page("report.py", "sa-ccr-1")
    assert {metric.label: metric.value for metric in app.metric}["Exposure at default"] == "USD 569"
    labels = [button.proto.label for button in app.main.get("download_button")]
    assert labels == ["Download the report", "Download the workbook"]
    app.main.pills[0].set_value([])
    assert "at least one" in run(app).info[0].value
