"""Which solver takes a system, and which follows when it fails."""

from collections.abc import Callable

from .._typing import Array
from .barycentric import Barycentric
from .base import BreakdownError, Solver
from .cg import ConjugateGradients
from .levinson import Levinson
from .refinement import Solution, refine
from .system import System

SOLVERS: dict[str, Callable[[System], Solver]] = {
    "levinson": Levinson,
    "cg": ConjugateGradients,
    "barycentric": Barycentric,
}
#: The largest O(N^2) solve that "auto" starts unasked: about half a minute.
_BARYCENTRIC_SAMPLES = 2**17
#: Above this estimated error, the barycentric solver's extra digit is worth its time.
_WORTH_A_DIGIT = 1e-10


def candidates(system: System, name: str) -> list[str]:
    """The solvers to try, in order. Raises if a named one does not apply."""
    is_line = len(system.shape) == 1
    is_square = system.size == system.weights.size and system.is_toeplitz
    obstacles = {
        "levinson": None
        if is_line and system.is_toeplitz
        else "one dimension, and prior='none' or 'flat'",
        "barycentric": None
        if is_line and is_square and not system.penalty
        else "one dimension, prior='none' and as many modes as samples",
        "cg": None,
    }
    if name != "auto":
        if obstacles[name]:
            raise ValueError(
                f"solver={name!r} needs {obstacles[name]}. Use solver='auto' or 'cg'."
            )
        return [name]
    # Levinson beat conjugate gradients at every size measured, up to a million modes.
    if obstacles["levinson"]:
        return ["cg"]
    if obstacles["barycentric"] or system.size > _BARYCENTRIC_SAMPLES:
        return ["levinson", "cg"]
    return ["levinson", "barycentric"]


def solve(system: System, y: Array, names: list[str]) -> tuple[Solver, Solution]:
    """The first good solution from the named solvers, or else the least bad."""
    results = []
    for name in names:
        try:
            solver = SOLVERS[name](system)
        except BreakdownError:
            continue
        solution = refine(system, solver, y)
        results.append((solver, solution))
        improvable = "barycentric" in names and solution.error > _WORTH_A_DIGIT
        if solution.converged and not improvable:
            break
    if not results:
        raise BreakdownError
    return min(results, key=lambda result: (not result[1].converged, result[1].error))
