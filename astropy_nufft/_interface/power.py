"""The periodogram's methods that hand it to optional packages."""

from typing import Any

from .._base.exceptions import pass_on


class Exports:
    """Methods of `ToeplitzPeriodogram` that load their packages on first use."""

    def plot(
        self: Any,
        ax: Any = None,
        *,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        samples_per_peak: float = 5,
        by: str = "frequency",
        lomb_scargle: bool = False,
        levels: bool = True,
        **style: Any,
    ) -> Any:
        """Draw the result of `autopower`.

        Parameters
        ----------
        ax : `~matplotlib.axes.Axes`, optional
            By default, pyplot's current axes.
        minimum_frequency, maximum_frequency, samples_per_peak : optional
            As for `autofrequency`.
        by : {"frequency", "period"}, optional
            The horizontal axis. Periods are on a logarithmic scale.
        lomb_scargle : bool, optional
            Also draw `~astropy.timeseries.LombScargle`'s power, in grey.
        levels : bool, optional
            Also draw any `continuum`, with the white noise, and the 1%
            `detection_limit`. They are left out unless ``nterms`` is 1 and the prior
            is ``"auto"`` or ``"adaptive"``.
        **style
            Passed to Matplotlib's ``plot``.

        Returns
        -------
        `~matplotlib.axes.Axes`
        """
        from .._plotting.periodogram import plot_periodogram

        frequency = self.autofrequency(
            samples_per_peak,
            minimum_frequency=minimum_frequency,
            maximum_frequency=maximum_frequency,
        )
        ax, doubt = plot_periodogram(
            self, ax, frequency, by, lomb_scargle, levels, style
        )
        pass_on(doubt)
        return ax

    def to_lightkurve(
        self: Any,
        normalization: str = "amplitude",
        *,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        samples_per_peak: float | None = None,
    ) -> Any:
        """The periodogram as a ``lightkurve.periodogram.Periodogram``.

        The default grid and the units are those of ``LightCurve.to_periodogram``, and
        so are the numbers for even samples of equal weight. Unlike lightkurve, this
        weights the samples by ``dy``.

        Parameters
        ----------
        normalization : {"amplitude", "psd"}, optional
            Amplitudes against frequencies in 1/d, or power per microhertz.
        minimum_frequency, maximum_frequency : `~astropy.units.Quantity`, optional
            By default, from one step up to half the median sampling rate.
        samples_per_peak : float, optional
            lightkurve's ``oversample_factor``: by default 5 for amplitudes, else 1.
        """
        from .._exports.lightkurve import to_lightkurve

        result, doubt = to_lightkurve(
            self, normalization, minimum_frequency, maximum_frequency, samples_per_peak
        )
        pass_on(doubt)
        return result
