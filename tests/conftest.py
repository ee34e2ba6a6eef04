import pytest
import QuantLib as ql
from hypothesis import settings
from streamlit.testing.v1 import AppTest

import engine
from engine.cli import SCENARIO_VARIABLE
from engine.runtime.locations import APP_ROOT
from tests.support.apps import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SLOW_FOLDERS = {"browser", "commands", "manual", "pages"}


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in SLOW_FOLDERS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _misleading_evaluation_date():
    """The engine must not read QuantLib's global date. Oracles set it for themselves."""
    ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2099)
    ql.IndexManager.instance().clearHistories()


@pytest.fixture
def open_page(monkeypatch, tmp_path):
    def open_(page, source="basel-swap"):
        if isinstance(source, engine.Scenario):
            engine.save(source, source := tmp_path / "scenario.zip")
        monkeypatch.setenv(SCENARIO_VARIABLE, str(source))
        app = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
        return run(run(app).switch_page(page))

    return open_
