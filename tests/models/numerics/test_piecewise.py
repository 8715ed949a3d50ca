import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev

from models.errors import InputError
from models.numerics.piecewise import Piecewise, aligned_edges, restriction, tabulate


@given(st.integers(0, 10_000), st.integers(2, 18), st.integers(1, 400))
def test_values_and_rates_are_numpys_in_any_order_of_times(seed, terms, count):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.uniform(0.5, 3, 5))
    coefficients, t = random.normal(size=(4, terms, 2)), random.uniform(edges[0], edges[-1], count)
    t = np.sort(t) if seed % 2 else t
    value, rate = Piecewise(edges, coefficients).state(t)
    for row, piece in enumerate(np.searchsorted(edges, t) - 1):
        series = Chebyshev(coefficients[piece, :, 1], domain=edges[piece : piece + 2])
        assert value[row, 1] == pytest.approx(series(t[row]), abs=1e-11)
        assert rate[row, 1] == pytest.approx(series.deriv()(t[row]), abs=1e-9)


@given(st.integers(0, 10_000), st.integers(2, 14), st.sampled_from([1, 2, 4, 8]))
def test_a_series_restricted_to_a_part_of_its_interval_is_the_same_polynomial(seed, terms, parts):
    whole, part = Chebyshev(np.random.default_rng(seed).normal(size=terms), domain=[0, parts]), seed % parts
    theirs = whole.convert(domain=[part, part + 1]).coef
    assert restriction(terms, part, parts) @ whole.coef == pytest.approx(theirs, abs=1e-12)


@pytest.mark.parametrize("step", [-2.5e5, -3.0, -1e-6, 1e-3, 4.0, 1.7e5])
def test_an_increment_keeps_its_digits_beside_an_astronomical_unit_and_across_edges(step):
    rate = 2e-7
    table = tabulate(lambda edge, offset: 1.5e11 * np.sin(rate * (edge + offset)), aligned_edges(-4e5, 4e5, 1e5), 6)
    t = np.array([-1.0, 0.0, 2.0, 54321.0])
    with mpmath.workdps(40):
        exact = [1.5e11 * (mpmath.sin(rate * (mpmath.mpf(x) + step)) - mpmath.sin(rate * mpmath.mpf(x))) for x in t]
    assert table.increment(t, np.full(4, step))[:, 0] == pytest.approx(np.array(exact, float), rel=3e-13, abs=0)


@pytest.mark.parametrize("t", [-0.001, 1.001, np.nan])
def test_a_time_outside_the_table_is_refused_with_the_span(t):
    with pytest.raises(InputError, match=r"spans only 0\.000 to 1\.000"):
        Piecewise(np.array([0.0, 1.0]), np.ones((1, 3, 3))).value(np.array([0.5, t]))
