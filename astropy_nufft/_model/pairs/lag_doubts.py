"""What to warn of in a lag. Each function gives a text, or an empty one."""

import numpy as np

from ..._base.typing import Array
from .apart import Apart
from .posterior import Posterior

#: A lag is in doubt if this much of the probability lies outside its peak.
_DOUBT = 0.05
#: The share of the samples that may be outliers without a warning.
_OUTLIERS = 0.05


def of_probability(posterior: Posterior, repeats: Array) -> str:
    best, *others = posterior.modes
    elsewhere = 1 - best.probability
    if posterior.unrelated + elsewhere < _DOUBT and not (best.is_cut or repeats.size):
        return ""
    if posterior.unrelated > min(_DOUBT, max(elsewhere, _DOUBT / 2)):
        return (
            f"The series may be unrelated (probability {posterior.unrelated:.2f}): "
            "independent ones could agree as well by chance. If you know that they are "
            f"related, the lag is {best.lag:.5g} +/- {posterior.error(True):.2g}. If "
            "not, it needs a longer overlap."
        )
    if best.is_cut:
        return (
            "The probability is still high at the end of the range of lags, so the "
            "true lag may lie beyond it. Raise maximum_lag."
        )
    if repeats.size and elsewhere < _DOUBT:
        listed = ", ".join(f"{lag:.5g}" for lag in repeats[:2])
        return (
            f"Several lags compete: {listed} would do nearly as well, which the "
            "probability and the error leave out. The series are periodic, or have two "
            "echoes. Give maximum_lag if some lags are impossible."
        )
    rivals = [best, *(mode for mode in others[:2] if mode.probability > _DOUBT / 5)]
    listed = ", ".join(f"{mode.lag:.5g} ({mode.probability:.0%})" for mode in rivals)
    rest = 1 - sum(mode.probability for mode in rivals)
    listed += f", others ({rest:.0%})" if rest > _DOUBT / 5 else ""
    return (
        f"Several lags compete: {listed}. Look at plot(), and give maximum_lag if some "
        "are impossible."
    )


def of_fit(apart: Apart, converged: bool) -> str:
    if (share := np.mean(apart.pair.widening > 0)) > _OUTLIERS:
        return (
            f"{share:.0%} of the samples were set aside as outliers. If they are real "
            "flares, the lag makes no use of them. Look at plot()."
        )
    if not (converged and apart.summit.converged):
        return (
            "The fit of the lag did not converge. Take the error as rough, and give a "
            "maximum_lag that is just wide enough."
        )
    return ""
