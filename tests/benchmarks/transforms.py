"""The inverse transform and its parts."""

import warnings

import mpmath
import numpy as np
from scipy import linalg

from astropy_nufft import fourier_spectrum
from astropy_nufft._kernels.nudft import Nudft
from astropy_nufft._kernels.phase import TwoDouble
from astropy_nufft._solvers.levinson import predictor
from tests import simulate
from tests.simulate import error, jittered, jittered_lattice, turns

from . import peers
from .measure import measure

UNIT = {"width": 1.0, "origin": 0.0}


def sparse_series(rng, x, shape, count=24):
    """Real samples, good to a few roundings, of random lines across the whole band."""
    x = x.reshape(len(x), -1)
    centre, true = np.array(shape) // 2, np.zeros(shape, complex)
    y = np.zeros(len(x))
    for _ in range(count):
        k = rng.integers(1 - centre, centre)
        c = simulate.complex_normal(rng, ())
        true[*(centre + k)] += c
        true[*(centre - k)] += c.conjugate()
        phase = 2 * np.pi * sum(turns(x[:, i], k[i]) for i in range(len(shape)))
        y += 2 * (c.real * np.cos(phase) - c.imag * np.sin(phase))
    return y, true


def _ours(report, case, x, y, true, **options):
    result = measure(
        lambda: fourier_spectrum(x, y, n_modes=true.shape, **UNIT, **options)
    )
    spectrum = result.value
    note = f"{spectrum.diagnostics.solver}, {result.peak_bytes / len(x):.0f} B/sample"
    method = "ours" + "".join(f", {value}" for value in options.values())
    report.add(case, method, result, error(spectrum.coefficients, true), note)


def _finufft(report, case, x, y, true, limit=1500):
    def run(threads, limit):
        return peers.finufft_cg(x, y, true.shape, threads, limit=limit)

    trials = {n: measure(lambda n=n: run(n, 10), 0.3).seconds for n in peers.THREADS}
    threads = min(trials, key=trials.get)
    result = measure(lambda: run(threads, limit))
    note = f"{result.value[1]} iterations, {threads} threads"
    report.add(case, "FINUFFT + CG", result, error(result.value[0], true), note)


def exact(report):
    """N = M, with a jitter of 0.4 spacings."""
    for count in 64, 256, 1024, 4096, 16_384, 65_536, 262_144, 1_048_576:
        rng = np.random.default_rng(count)
        x = jittered(rng, count, 0.4)
        y, true = sparse_series(rng, x, (count,))
        case = f"N = {count}"
        _ours(report, case, x, y, true)
        _finufft(report, case, x, y, true)
        if count <= 4096:
            result = measure(lambda x=x, y=y: peers.recipe(x, y))
            report.add(case, "paper's recipe", result, error(result.value, true))


def oversampled(report):
    """More samples than modes, on harder samplings."""
    rng = np.random.default_rng(0)
    x = rng.random(131_072)
    y, true = sparse_series(rng, x, (65_536,))
    case = "M = 65536, N = 2M random"
    _ours(report, case, x, y, true)
    _ours(report, case, x, y, true, solver="cg")
    _finufft(report, case, x, y, true)
    count = 1_800_000
    samplings = {
        "jittered": jittered(rng, count, 0.5),
        "Clenshaw-Curtis": (1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2,
        "random": rng.random(count),
    }
    for name, x in samplings.items():
        y, true = sparse_series(rng, x, (262_144,))
        case = f"M = 262144, {name}"
        _ours(report, case, x, y, true)
        _finufft(report, case, x, y, true)


def accuracy(report):
    """The paper's four cosines with N = M: medians over draws."""
    for count, jitter, draws in (1024, 0.1, 15), (1024, 2, 15), (1024, 5, 15):
        true = simulate.cosine_coefficients(simulate.COSINES, count)
        methods = {
            "ours": lambda x, y: fourier_spectrum(x, y, **UNIT).coefficients,
            "paper's recipe": peers.recipe,
        }
        xs = [jittered(np.random.default_rng(i), count, jitter) for i in range(draws)]
        data = [(x, simulate.exact_cosines(x, simulate.COSINES)) for x in xs]
        for method, solve in methods.items():
            with warnings.catch_warnings(action="ignore"):
                results = [measure(lambda f=solve, d=d: f(*d), 0) for d in data]
            typical = sorted(results, key=lambda result: result.seconds)[draws // 2]
            median = np.median([error(result.value, true) for result in results])
            report.add(f"N = {count}, jitter {jitter}", method, typical, median)
    _rounding_limit(report, 16_384)


def _rounding_limit(report, count):
    """Compare with the solution for the samples' own rounding errors."""
    lines, ratios = simulate.COSINES, []
    true = simulate.cosine_coefficients(lines, count)
    for seed in range(5):
        x = jittered(np.random.default_rng(seed), count, 2)
        y = simulate.exact_cosines(x, lines)
        with mpmath.workdps(40):
            rounding = [
                float(
                    v
                    - sum(
                        a * mpmath.cospi(2 * k * mpmath.mpf(u))
                        for k, a in lines.items()
                    )
                )
                for u, v in zip(x.tolist(), y.tolist())
            ]
        with warnings.catch_warnings(action="ignore"):
            floor = np.linalg.norm(fourier_spectrum(x, rounding, **UNIT).coefficients)
        result = measure(lambda x=x, y=y: fourier_spectrum(x, y, **UNIT), 0)
        found = error(result.value.coefficients, true)
        ratios.append((found / (floor / true.max()), found, result))
    ratio, found, result = max(ratios, key=lambda row: row[0])
    note = f"worst of 5: {ratio:.1f} times what rounding the samples causes"
    report.add(f"N = {count}, jitter 2", "ours", result, found, note)


def parts(report):
    """The adjoint transform of real data with M = N, and the Levinson kernel."""
    for count in 10_000, 100_000, 1_000_000:
        rng = np.random.default_rng(count)
        x, y = jittered(rng, count, 0.4) - 0.5, rng.normal(size=count)
        x = np.clip(x, -0.5, 0.5)
        modes = rng.integers(count, size=20)
        true = [y @ np.exp(-2j * np.pi * turns(x, k - count // 2)) for k in modes]
        case, tolerance = f"adjoint, N = {count}", peers.finest_tolerance((count,))

        def ours(x=x, y=y, count=count):
            return Nudft(TwoDouble.of(x), (count,)).adjoint(y[None])[0]

        def theirs(n, x=x, y=y, count=count, tolerance=tolerance):
            return peers.finufft_adjoint(x[:, None], y, (count,), tolerance, n)

        trials = [measure(lambda n=n, f=theirs: f(n)) for n in peers.THREADS]
        best = min(trials, key=lambda result: result.seconds)
        for method, result in ("ours", measure(ours)), ("FINUFFT", best):
            report.add(case, method, result, error(result.value[modes], true))
    x = jittered(np.random.default_rng(0), 4096, 0.4)
    column = np.array([np.exp(-2j * np.pi * turns(x, k)).sum() for k in range(x.size)])
    theirs = measure(lambda: linalg.solve_toeplitz(column, np.eye(1, x.size)[0]))
    ours = measure(lambda: predictor(column))
    difference = error(ours.value[0] / ours.value[1], theirs.value)
    report.add("Levinson, M = 4096", "ours", ours, difference, "error: from SciPy's")
    report.add("Levinson, M = 4096", "SciPy", theirs)


def signals(report):
    """100 signals on one sampling."""
    rng = np.random.default_rng(0)
    x, y = jittered(rng, 4096, 0.4), rng.normal(size=(100, 4096))
    together = measure(lambda: fourier_spectrum(x, y).coefficients)
    apart = measure(lambda: [fourier_spectrum(x, row).coefficients for row in y])
    report.add("N = 4096", "ours, one call", together)
    report.add("N = 4096", "ours, 100 calls", apart, error(apart.value, together.value))


def scaling(report):
    """N = M, with a jitter of 0.4 spacings, up to ten million."""
    for count in 10**5, 10**6, 10**7:
        rng = np.random.default_rng(count)
        x = jittered(rng, count, 0.4)
        _ours(report, f"N = {count}", x, *sparse_series(rng, x, (count,), 4))


def images(report):
    """N = M, with a jitter of 0.25 spacings."""
    for shape in (512, 512), (64, 64, 64):
        rng = np.random.default_rng(0)
        x = jittered_lattice(rng, shape, 0.25)
        y, true = sparse_series(rng, x, shape)
        case = " x ".join(map(str, shape))
        _ours(report, case, x, y, true)
        _finufft(report, case, x, y, true)
