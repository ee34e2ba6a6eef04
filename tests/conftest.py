import pytest
import QuantLib as ql
from hypothesis import settings

from engine.runtime.kernels import load_kernels

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _kernels():
    load_kernels()


@pytest.fixture(autouse=True)
def _misleading_evaluation_date():
    """The engine must not read QuantLib's global date. Oracles set it for themselves."""
    ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2099)
