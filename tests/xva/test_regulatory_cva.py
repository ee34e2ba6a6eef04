import numpy as np
import pytest

from engine.analyses.xva.regulatory_cva import regulatory_cs01, regulatory_cva

TIMES = np.linspace(0, 5, 21)
SPREADS = 0.01 + 0.002 * TIMES
EE = 100 * np.sqrt(TIMES) * (5.5 - TIMES)


def test_constant_exposure_loses_lgd_times_the_default_probability():
    cva = regulatory_cva(TIMES, SPREADS, 0.6, np.full(21, 100.0))
    assert cva == pytest.approx(60 * (1 - np.exp(-0.02 * 5 / 0.6)))


def test_a_step_whose_survival_rises_counts_for_nothing():
    cva = regulatory_cva(np.arange(3.0), np.array([0, 0.06, 0.01]), 0.6, np.ones(3))
    assert cva == pytest.approx(0.6 * (1 - np.exp(-0.1)))


def test_cs01s_are_the_derivatives_of_the_formula():
    def slope(bump):
        up, down = (regulatory_cva(TIMES, SPREADS + s * bump, 0.6, EE) for s in (1e-6, -1e-6))
        return (up - down) / 2e-6 * 1e-4

    cs01 = regulatory_cs01(TIMES, SPREADS, 0.6, EE)
    assert cs01 == pytest.approx([slope(bump) for bump in np.eye(21)], rel=1e-6)
    assert cs01.sum() == pytest.approx(slope(1.0))


def test_batches_are_kept_apart():
    batches = np.column_stack([EE, 2 * EE])
    for formula in (regulatory_cva, regulatory_cs01):
        one = formula(TIMES, SPREADS, 0.6, EE)
        assert formula(TIMES, SPREADS, 0.6, batches)[..., 1] == pytest.approx(2 * one)
