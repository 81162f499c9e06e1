import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft._kernels import periodic
from tests.periodic import orbit

PHASE = np.linspace(-3, 3, 601) + 1e-3


def curve(kernel, parameters, phase=PHASE, constants=(0.7, -0.2, 0.1, 0.3)):
    out = np.empty((2 + len(parameters), phase.size))
    kernel(phase, np.array(parameters, float), np.array(constants), out)
    return out


@pytest.mark.parametrize("e", [0, 0.2, 0.49, 0.8, 0.94, 0.985])
@pytest.mark.parametrize("omega", [-2.0, 0.7])
def test_the_orbit_solves_keplers_equation(e, omega):
    vector = e / np.sqrt(1 - e**2) * np.array([np.cos(omega), np.sin(omega)])
    expected = orbit(PHASE - omega / (2 * np.pi), e, omega)
    assert_allclose(
        curve(periodic.orbit, vector)[0], expected, atol=1e-6 if e == 0 else 1e-9
    )


def test_eclipses_of_even_discs_are_their_overlap():
    def dip(centre, half_duration):
        """Two unit discs, whose centres cross."""
        turns = (PHASE - centre + 0.5) % 1 - 0.5
        angle = np.arccos(np.minimum(np.abs(turns) / half_duration, 1))
        return (2 * angle - np.sin(2 * angle)) / np.pi

    form = [0, np.log(0.05), 0, 0, 0.4, 0.1, np.log(2), 0, 0]
    found = curve(periodic.eclipses, form, constants=[0.0])[0]
    assert_allclose(found, -dip(0, 0.05) - 0.4 * dip(0.6, 0.1), atol=1e-4)


def test_a_template_is_its_fourier_series():
    turn = np.exp(2j * np.pi * PHASE)
    expected = ((0.7 + 0.2j) * turn + (0.1 - 0.3j) * turn**2).real
    assert_allclose(curve(periodic.template, [])[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "parameters"),
    [
        (periodic.orbit, [0.9, -1.1]),
        (periodic.orbit, [-0.02, 0.01]),
        (periodic.eclipses, [-0.6, -2, 0.3, 0.5, 0.4, 0.1, 0.2, 0.1, -0.2]),
        (periodic.template, []),
    ],
)
def test_derivatives_are_the_differences(kernel, parameters):
    constants = [0.0] if kernel is periodic.eclipses else [0.7, -0.2, 0.1, 0.3]
    rows, step = curve(kernel, parameters, PHASE, constants), 1e-6
    for row, change in zip(rows[1:], step * np.eye(len(rows) - 1)):
        up, down = (
            curve(
                kernel, parameters + s * change[1:], PHASE + s * change[0], constants
            )[0]
            for s in (1, -1)
        )
        # The eclipses' derivatives have quadratures of their own.
        error = 3e-3 * np.abs(row).max() * (kernel is periodic.eclipses) + 1e-5
        assert_allclose(row, (up - down) / (2 * step), atol=error, rtol=1e-5)


def test_harmonics():
    rows = np.empty((80, PHASE.size))
    periodic.harmonics(PHASE, rows)
    expected = np.exp(2j * np.pi * np.outer(np.arange(1, 41), PHASE))
    assert_allclose(rows[::2] + 1j * rows[1::2], expected, atol=1e-12)


def test_sums_of_harmonics_find_a_comb():
    power = np.zeros(4000)
    power[np.rint(321.37 * np.arange(1, 9)).astype(int)] = 1
    sums = power.copy()
    for octave in 1, 2, 3:
        periodic.add_harmonics(power, octave, sums, sums.size)
    assert (sums.argmax(), sums.max()) == (round(8 * 321.37), 8)
