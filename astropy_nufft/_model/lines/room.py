"""How many lines a search may fit."""

from .bumps import stand_out
from .fitter import Fitter
from .joint import Model

#: There is first room for this many lines. It grows by this factor while they prove to
#: be lines, and not a bump of noise.
_FIRST, _GROWTH = 100, 3
#: The usual bound on lines, and that where they can be solved in parts.
_MOST, _MOST_IN_PARTS = 300, 5000
#: A picture has room enough once the weakest line has this share of the strongest's
#: amplitude, or a thousandth of its power.
_FAINT = 0.03


class Room:
    """Counts leave out the known lines. All the searches of one fit share this."""

    def __init__(self, least: int, is_picture: bool) -> None:
        self.size, self._is_picture = max(least, _FIRST), is_picture
        #: Whether a picture would have stopped before the other uses.
        self.met_faint = False

    @property
    def is_enough(self) -> bool:
        """Whether the lines that it leaves out are too faint to matter."""
        return self._is_picture and self.met_faint

    def widen(self, fitter: Fitter, model: Model) -> bool:
        """Make more room for a crowded model, if that is worth it."""
        window, count = model.problem.window, len(model) - model.n_known
        sizes, most = abs(model.amplitude[model.n_known :]), _MOST
        self.met_faint |= bool(sizes.min() < _FAINT * sizes.max())
        if self.is_enough:
            return False
        if window and max(part.lines.size for part in model.parts) <= _MOST / 2:
            most = max(
                min(int(window.couplings.most), _MOST_IN_PARTS) - model.n_known, most
            )
        size = min(_GROWTH * max(count, self.size), most)
        if is_wider := 0.95 * size > max(count, self.size) and stand_out(fitter, model):
            self.size = size
        return is_wider
