"""What a proposer is told of the search so far."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ..solve.score import Fit
from .ledger import Ledger

#: Costly or flexible proposers wait while another move gains this much.
OUTDONE = 40.0
#: A trial is worth repeating once the score has risen by this much, and by this for
#: each sample. The second means that the noise has fallen by about as large a share.
_RETRY, _RETRY_EACH = 12.0, 0.08

_Result = TypeVar("_Result")


class Progress:
    """What the search has tried and gained, so that proposers can spare it work."""

    def __init__(self, ledger: Ledger | None = None) -> None:
        self.ledger = ledger or Ledger()
        #: The gain in score that a move must beat in this round.
        self.lead = 0.0
        #: The frequencies at which signals have gained in this round.
        self.added: list[float] = []
        #: The key of the trial that was last found due.
        self.trial: Hashable = None
        self._scores: dict[Hashable, float] = {}
        self._results: dict[Hashable, tuple[Fit, Any]] = {}

    def once(self, function: Callable[[Fit], _Result], fit: Fit) -> _Result:
        """``function(fit)``, computed once for all the proposers that need it."""
        if self._results.get(function, (None,))[0] is not fit:
            self._results[function] = fit, function(fit)
        return self._results[function][1]

    def is_due(self, fit: Fit, *key: Hashable) -> bool:
        """Whether a trial is new, or last failed on a much poorer fit.

        If so, it counts as made. Other jumps, ramps or patterns make every trial new.
        """
        key = *key, fit.model.offsets.size
        gain = fit.score - self._scores.get(key, -math.inf)
        if is_due := gain > _RETRY + _RETRY_EACH * fit.residual.size:
            self.trial, self._scores[key] = key, fit.score
        return is_due

    def forget(self, *trials: Hashable) -> None:
        """Let these trials be made again."""
        self._scores = {k: v for k, v in self._scores.items() if k not in trials}
