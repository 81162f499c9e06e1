"""What a proposer offers."""

import math
from typing import NamedTuple

from ..components.model import Model


class Move(NamedTuple):
    """A rough model, which the search fits and scores."""

    model: Model
    #: The frequency of the one signal that it adds, and of the one that it removes.
    added: float = math.nan
    removed: float = math.nan
    #: Whether single events take the place of all of the signal that it removes.
    has_events: bool = False
    #: The frequency of a signal that it resolves into several.
    resolved: float = math.nan
    #: The most that it can be expected to gain, if the proposer has an estimate.
    hope: float = math.inf
