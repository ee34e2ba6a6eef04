"""The copula families against pyvinecopulib, closed forms and their own definitions."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import integrate, special

from engine.models.copulas import FAMILIES, Copula, bivariate_normal_cdf

ROTATING = ("clayton", "gumbel", "joe")
SHAPES = [(family, 0) for family in ("gaussian", "student", "frank")] + [
    (family, rotation) for family in ROTATING for rotation in (0, 180)
]
EDGES = np.array([0, 1e-300, 1e-30, 1e-12, 1e-4, 0.2, 0.5, 0.9, 1 - 1e-9, 1 - 1e-16, 1])
# pyvinecopulib bounds θ at 28 (Clayton), 30 (Joe) and 35 (Frank, which loses digits from 15).
THEIR_HIGHEST_TAU = {"clayton": 0.93, "joe": 0.93, "frank": 0.75}
GRID = np.array([1e-6, 1e-3, 0.03, 0.2, 0.5, 0.52, 0.8, 0.97, 0.999, 1 - 1e-6])
U, V = (each.ravel() for each in np.meshgrid(GRID, GRID))


def reference(copula):
    student = [copula.degrees_of_freedom] if copula.family == "student" else []
    return pv.Bicop(
        family=getattr(pv.BicopFamily, copula.family),
        rotation=copula.rotation,
        parameters=np.array([[copula.parameter, *student]]).T,
    )


@pytest.mark.parametrize(("family", "rotation"), SHAPES)
@pytest.mark.parametrize("tau", [-0.95, -0.7, -1e-3, 1e-3, 0.4, 0.7, 0.95])
def test_agrees_with_pyvinecopulib(family, rotation, tau):
    tau = np.copysign(min(abs(tau), THEIR_HIGHEST_TAU.get(family, 1)), tau)
    copula = Copula.from_tau(family, tau, rotation)
    theirs, points = reference(copula), np.column_stack([U, V])
    assert copula.tau == pytest.approx(tau, abs=1e-12)
    assert theirs.tau == pytest.approx(tau, abs=1e-7)
    assert copula.h(V, U) == pytest.approx(theirs.hfunc1(points), abs=1e-8)
    assert copula.transposed().h(U, V) == pytest.approx(theirs.hfunc2(points), abs=1e-8)
    assert copula.cdf(U, V) == pytest.approx(theirs.cdf(points), abs=1e-10)
    density = theirs.pdf(points)
    finite = density < 1e300  # Their Joe overflows in its corner.
    assert copula.density(U, V)[finite] == pytest.approx(density[finite], rel=1e-6, abs=1e-12)

    # In the corners, their Gumbel and Joe inverses do not invert their own h. Ours must.
    ours, their = copula.h_inverse(V, U), theirs.hinv1(points)
    inside = abs(ours - 0.5) < 0.5 - 1e-10  # They move any other argument to this limit.
    back = theirs.hfunc1(np.column_stack([U, ours]))
    assert back[inside] == pytest.approx(V[inside], abs=1e-8)
    found = np.column_stack([U, their])
    converged = abs(theirs.hfunc1(found) - V) < 1e-9 * np.minimum(theirs.pdf(found), 1)
    assert converged.mean() > 0.6
    assert ours[converged] == pytest.approx(their[converged], abs=1e-8)


@pytest.mark.parametrize(("family", "rotation"), SHAPES)
@pytest.mark.parametrize("tau", [-0.99, -0.5, -1e-12, 0, 1e-12, 0.5, 0.99])
def test_is_finite_and_monotone_at_the_edges(family, rotation, tau):
    copula = Copula.from_tau(family, tau, rotation)
    v, u = EDGES[:, None], EDGES[None, :]
    for values in (copula.h(v, u), copula.h_inverse(v, u)):
        assert (values[0] == 0).all()
        assert (values[-1] == 1).all()
        assert (np.diff(values, axis=0) >= -1e-15).all()
    assert np.isfinite(copula.density(u, v)).all()
    assert (copula.cdf(EDGES, 1) == EDGES).all()
    assert (copula.cdf(0, EDGES) == 0).all()
    assert np.isfinite(copula.cdf(u, v)).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_zero_tau_is_independence(family):
    copula = Copula.from_tau(family, 0)
    assert copula.h(V, U) == pytest.approx(V, rel=1e-15)
    assert copula.cdf(U, V) == pytest.approx(U * V, rel=1e-12)


def textbook_cdf(copula, u, v):
    theta = Decimal(copula.parameter)
    a, b = (1 - x if flip else x for x, flip in zip((u, v), copula.flips, strict=True))
    if copula.family == "clayton":
        c = (a**-theta + b**-theta - 1) ** (-1 / theta)
    elif copula.family == "gumbel":
        c = (-(((-a.ln()) ** theta + (-b.ln()) ** theta) ** (1 / theta))).exp()
    elif copula.family == "joe":
        a, b = (1 - a) ** theta, (1 - b) ** theta
        c = 1 - (a + b - a * b) ** (1 / theta)
    else:
        ends = ((-theta * a).exp() - 1) * ((-theta * b).exp() - 1)
        c = -(1 + ends / ((-theta).exp() - 1)).ln() / theta
    return {0: c, 90: v - c, 180: u + v - 1 + c, 270: u - c}[copula.rotation]


@pytest.mark.parametrize(("family", "rotation"), SHAPES[2:])
@pytest.mark.parametrize("tau", [-0.95, -1e-7, 1e-7, 0.95])
def test_h_is_the_textbook_derivative_in_100_digits(family, rotation, tau):
    copula = Copula.from_tau(family, tau, rotation)
    with localcontext(prec=100):
        step = Decimal("1e-30")
        for u in (1e-9, 0.3, 1 - 1e-9):
            for w in (1e-9, 0.6, 1 - 1e-9):
                v = float(copula.h_inverse(w, u))
                if v == 1:
                    continue
                low, high = (textbook_cdf(copula, Decimal(u) + s, Decimal(v)) for s in (0, step))
                exact = float((high - low) / step)
                assert copula.h(v, u) == pytest.approx(exact, rel=1e-10, abs=0)
                assert copula.cdf(u, v) == pytest.approx(float(low), abs=1e-14)
                rounding = 4 * np.spacing(v) * copula.density(u, v)
                assert exact == pytest.approx(w, abs=1e-10 * w + rounding)


@pytest.mark.slow
@pytest.mark.parametrize("nu", [1, 2.5, 7.3, 200])
@pytest.mark.parametrize("tau", [-0.9, 0.1, 0.99])
def test_student_cdf_is_the_integral_of_h(nu, tau):
    copula = Copula.from_tau("student", tau, degrees_of_freedom=nu)
    for u, v in [(0.5, 0.5), (0.5, 0.01), (0.3, 0.31), (0.999, 0.6), (0.500001, 0.9)]:
        kinks = [point for point in (v, 1 - v) if point < u]
        area = integrate.quad(
            lambda x, v=v: copula.h(v, x), 0, u, points=kinks, epsabs=1e-12, epsrel=0, limit=200
        )[0]
        assert copula.cdf(u, v) == pytest.approx(area, abs=1e-11)


def test_comonotonic_is_the_frechet_bound():
    assert Copula("comonotonic").cdf(U, V) == pytest.approx(np.minimum(U, V))
    assert (Copula("comonotonic").h(V, U) == (V >= U)).all()
    opposite = Copula.from_tau("comonotonic", -1)
    assert opposite.cdf(U, V) == pytest.approx(np.maximum(U + V - 1, 0))
    assert opposite.h_inverse(V, U) == pytest.approx(1 - U)


@pytest.mark.parametrize(("family", "rotation"), SHAPES[1:])
def test_tail_dependence_is_the_limit_on_the_diagonal(family, rotation):
    copula, t = Copula.from_tau(family, 0.3, rotation), 1e-7
    limits = copula.cdf(t, t) / t, (copula.cdf(1 - t, 1 - t) - 1 + 2 * t) / t
    assert copula.tail_dependence == pytest.approx(limits, abs=1e-3)


def test_bivariate_normal():
    rho = np.array([-1, -0.999999, -0.3, 0, 0.7, 0.999999, 1])
    assert bivariate_normal_cdf(0, 0, rho) == pytest.approx(0.25 + np.arcsin(rho) / (2 * np.pi))
    assert bivariate_normal_cdf(np.inf, 0.3, rho) == pytest.approx(special.ndtr(0.3))
    assert (bivariate_normal_cdf(-np.inf, [-np.inf, 0, np.inf], 0.2) == 0).all()
    x, y = special.ndtri([2e-4, 6e-4])
    plackett = integrate.quad(
        lambda r: np.exp(-(x * x - 2 * r * x * y + y * y) / (2 - 2 * r * r)) / np.sqrt(1 - r * r),
        0,
        0.2,
    )[0] / (2 * np.pi)
    assert bivariate_normal_cdf(x, y, 0.2) == pytest.approx(12e-8 + plackett, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("gaussian", 1), "below 1"),
        (("clayton", -0.5), "0 or more"),
        (("gumbel", 0.9), "1 or more"),
        (("frank", np.inf), "finite"),
        (("frank", 2, 90), "no rotation"),
        (("joe", 2, 45), "0, 90, 180 or 270"),
        (("student", 0.2, 0, 0.5), "degree of freedom"),
        (("plackett", 2), "choose from"),
    ],
)
def test_refuses_parameters_out_of_range(arguments, message):
    with pytest.raises(ValueError, match=message):
        Copula(*arguments)
