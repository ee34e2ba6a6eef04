"""The manual says what the product does."""

import re
import runpy
import shlex
import sys
import tomllib
from urllib.request import ProxyHandler, build_opener

import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.cli import main
from engine.files.archive import write_files
from engine.files.loading import examples
from engine.market.conventions import MARKETS
from engine.market.indices import FAMILIES
from engine.runtime.locations import APP_ROOT
from engine.scenario.columns import columns
from engine.scenario.parts import SECTIONS, TABLES
from engine.scenario.rates import Rates
from engine.scenario.settings import Heading
from tests.support import exports, fpml_files, ore_files
from tests.support.browser import server, wrongway_command

PAGES = [APP_ROOT / "README.md", *sorted((APP_ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
FENCE = re.compile(r"```(\w*)\n(.*?)```", re.S)
BLOCKS = [(page, *block) for page, text in TEXT.items() for block in FENCE.findall(text)]
RECIPES = "architecture.md"  # test_recipes.py runs its code.
SAMPLES = [code for page, language, code in BLOCKS if language == "python" and page != RECIPES]
COMMAND = re.compile(r"(uv|pip|python|streamlit|wrongway) |\.ci/run")
# They install from the network, or are this test run itself. CI does each before or around it.
RUN_BY_CI = {
    "pip install uv",
    "pip install .",
    'pip install ".[cluster]"',
    "uv run pytest",
    'uv run pytest -m "not slow"',
    ".ci/run",
}
RUN_ELSEWHERE = {
    ("lessons.md", "toml"): "pages/test_lessons.py",
    ("trades.md", "csv"): "trades/test_products.py",
}
PLACEHOLDERS = {"DIR": "results", "ADDRESS": "127.0.0.1"}


def scripts():
    """Each block's commands in order, and each command that is quoted in a sentence."""
    blocks = [
        code
        for _, language, code in BLOCKS
        if language == "sh" or (language == "text" and COMMAND.match(code))
    ]
    quoted = [
        span for text in TEXT.values() for span in re.findall(r"`([^`]+)`", FENCE.sub("", text))
    ]
    for code in (*blocks, *(" ".join(span.split()) for span in quoted if COMMAND.match(span))):
        lines = (line.partition("#")[0] for line in code.splitlines())
        commands = (each.strip() for line in lines for each in line.split("&&"))
        if script := tuple(each for each in commands if each and each not in RUN_BY_CI):
            yield script


def example_for(analyses):
    """The first that has their inputs, which is a small one if any will do."""
    return next(
        name
        for name in examples()
        if all(ANALYSES[each].has_inputs(engine.load(name)) for each in analyses)
    )


def serves(command, folder):
    """Runs a command that ends in its port option."""
    with server(command, folder) as address:
        assert build_opener(ProxyHandler({})).open(address, timeout=60).status == 200


def imports(words, folder):
    """Runs the import page's commands on invented files of the same names."""
    swap = ore_files.trade("swap", "Swap", ore_files.fixed())
    if "Input/ore.xml" in words:
        ore_files.write(folder, ore_files.files(swap))
        report = APP_ROOT / "tests" / "importers" / "ore_curves.csv"
        write_files(folder / "Output", {"curves.csv": report.read_bytes()})
    (folder / "swap.xml").write_bytes(fpml_files.document(fpml_files.swap()))
    assert main(words) == 0


def run_wrongway(words, folder):
    command = words[0] if words[:1] in (["run"], ["report"], ["validate"]) else None
    if command is None:
        if "report.html" in words:
            assert main(["report", "sa-ccr-1", "--out", "report.html"]) == 0
        words = [word for word in words if word not in ("--port", "N", "--no-browser")]
        words = [example_for([]) if word == "SCENARIO" else word for word in words]
        serves([wrongway_command(), *words, "--no-browser", "--port"], folder)
        return
    if command != "validate":  # A sentence may name a command without its arguments.
        if len(words) == 1 or words[1].startswith("--"):
            words.insert(1, "SCENARIO")
        if words[1] == "SCENARIO":
            only = words[words.index("--only") + 1].split(",") if "--only" in words else []
            words[1] = example_for(only)
        if "--out" not in words:
            words += ["--out", "results" if command == "run" else "report.html"]
    elif "--only" not in words:  # test_validation runs every group.
        words += ["--only", "irb"]
    assert main(words) == 0
    if "--out" in words:
        assert (folder / words[words.index("--out") + 1]).exists()


@pytest.mark.parametrize("path", re.findall(r"\(\.\./(benchmarks/.+?)\)", TEXT["performance.md"]))
def test_benchmarks_load_and_say_how_to_run_them(path, monkeypatch):
    """A benchmark takes minutes and its result is a time, so it is not run."""
    monkeypatch.syspath_prepend(APP_ROOT / "benchmarks")
    script, source = runpy.run_path(str(APP_ROOT / path)), (APP_ROOT / path).read_text("utf-8")
    assert "main" in script
    command = re.search(r"uv run .*?benchmarks(.*)", script["__doc__"])[1]
    assert [o for o in re.findall(r"--[\w-]+", command) if f'"{o}"' not in source] == []


@pytest.mark.parametrize("script", dict.fromkeys(scripts()), ids=lambda script: script[0])
def test_commands_run(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in script:
        command = re.sub(r"^uv run |[\[\]]", "", command)
        match [PLACEHOLDERS.get(word, word) for word in shlex.split(command)]:
            case ["wrongway", "import", file, *words] if file.endswith(".xml"):
                imports(["import", file, *words], tmp_path)
            case ["wrongway", "import", "exports", *words]:
                write_files(tmp_path / "exports", exports.contents(*exports.FIRST_DAY))
                assert main(["import", "exports", *words]) == 0
            case ["wrongway", *words]:
                run_wrongway(words, tmp_path)
            case ["streamlit", *words]:
                serves([sys.executable, "-m", "streamlit", *words, "--server.port"], APP_ROOT)
            case _:
                pytest.fail(f"No test runs this command of the manual: {command}")


DATA = [block for block in BLOCKS if block[1] not in ("python", "sh", "text")]


@pytest.mark.parametrize(("page", "language", "code"), DATA, ids=[block[0] for block in DATA])
def test_sample_files_are_read(page, language, code, tmp_path):
    if test := RUN_ELSEWHERE.get((page, language)):
        source = (APP_ROOT / "tests" / test).read_text(encoding="utf-8")
        assert page in source
        assert f"```{language}" in source
        assert TEXT[page].count(f"```{language}") == 1
        return
    assert language == "toml"
    heading = 'format = 1\nvaluation_date = 2026-01-15\ncurrency = "EUR"\n'
    (tmp_path / "scenario.toml").write_text(heading * ("format" not in code) + code, "utf-8")
    scenario = engine.load(tmp_path)
    for section in set(tomllib.loads(code)) & set(ANALYSES):
        assert ANALYSES[section].run(scenario)


@pytest.mark.parametrize("code", SAMPLES, ids=range(len(SAMPLES)))
def test_python_samples_run(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=list(TEXT))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", TEXT[page.name])
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", TEXT[page.name]):
        text = (page.parent / (target or page.name)).read_text(encoding="utf-8")
        headings = re.findall(r"(?m)^#+ (.+)", re.sub(r"\]\(.*?\)", "", text.lower()))
        assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_every_input_is_described():
    records = [Heading, Rates, *SECTIONS.values(), *TABLES.values()]
    names = [name for record in records for name in columns(record)]
    assert [name for name in names if f"`{name}`" not in "".join(TEXT.values())] == []
    for currency, m in MARKETS.items():
        legs = f"{m.fixed_frequency}, {m.day_count} | {m.float_frequency}, {m.float_day_count}"
        assert f"| {currency} | `{m.calendar}` | {legs} | {m.fixing_lag} |" in TEXT["trades.md"]
    for i in FAMILIES.values():
        quoted = f"`{i.swap_calendar}` | {i.day_count} | {i.spot_lag}"
        swap = f"{i.fixed_frequency}, {i.fixed_day_count} | {i.payment_lag}"
        assert f"| `{i.name}` | {i.currency} | {i.tenor} | {quoted} | {swap} |" in TEXT["trades.md"]


def test_every_result_is_described():
    scenario = engine.load("basel-swap").edit(cherubini={}, forward={})
    tables = engine.calibration(scenario) | engine.exposure(scenario) | engine.xva(scenario)
    tables |= engine.sensitivities(scenario) | engine.attribution(scenario)
    names = {*tables, *(name.removesuffix("_se") for table in tables.values() for name in table)}
    assert [name for name in names if f"`{name}`" not in "".join(TEXT.values())] == []
