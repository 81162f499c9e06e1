"""The periodogram's methods for periodic signals of any shape."""

from astropy.table import QTable

from .._base.exceptions import pass_on
from .._records.choices import count, probability
from .elements import eclipse_table
from .periods import fold_table, period_table
from .power import PowerMethods
from .types import Number


class SignalMethods(PowerMethods):
    def periods(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        max_periods: int | None = None,
        threshold: float = 0.01,
    ) -> QTable:
        """The star's own periods: one row for each independent signal, strongest first.

        A signal is one frequency with all its harmonics, such as a pulsation, a pair
        of eclipses or an eccentric orbit. It may wander in phase and amplitude, as
        starspots and giants do. Give the values their unit: magnitudes and fluxes tell
        which way is faint, and so a binary's period from half of it.

        Parameters
        ----------
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The range of the signals' own frequencies. By default it runs from one
            cycle over the span to 36,525, or to the top of the default `autopower`
            range if that is higher. On a true grid, it ends at the Nyquist frequency.
        max_periods : int, optional
            The most rows. Weaker signals are still fitted.
        threshold : float, optional
            The highest false-alarm probability to list. With 1, the best period is
            listed even if none is significant.

        Returns
        -------
        `~astropy.table.QTable`
            - ``period``, ``frequency``, and their standard errors, which include any
              wandering.
            - ``epoch`` and its error: a time of the deepest minimum of light, near the
              middle of the data. Where the unit does not tell, it is the curve's minimum,
              or the middle of any narrow peak.
            - ``peak_to_peak``: the range of a usual cycle.
            - ``n_harmonics``: how many of its harmonics stand above the noise.
            - ``false_alarm_probability``: the chance that this star's noise
              gives as much evidence anywhere in the range.
            - ``probability``: the chance that this is the signal's period.
            - ``rival``, ``rival_probability``: the best other period (an alias, a half
              or a double) and its chance; NaN and zero if none came near.
            - ``coherence_time``: the time in which the signal's autocorrelation falls
              by e. It is infinite for a steady one.
            - ``shape``: ``"wave"``, ``"eclipses"`` or ``"orbit"``. It describes the
              curve, and does not classify the star.
            - ``period_change`` and its error: the mean dP/dt over the span, which has
              no unit. For a steady star it is a limit.
            - ``mean`` and its error, ``variability`` (the standard deviation beyond the
              errors) and ``timescale`` (the correlation time of any continuum). These
              are the star's, so ``meta`` holds them too, even if there is no row.
            - ``r21``, ``phi21``, ``r31``, ``phi31`` and their errors: the Fourier
              parameters of the cosine series of the magnitudes, as in Gaia's and OGLE's
              catalogues. Fluxes are converted, and velocities have NaN.
            - ``rise_fraction``: the share of a cycle from faintest to brightest.

            With several bands, ``peak_to_peak`` and ``mean`` are the mean over them, and
            each has its own, such as ``mean_g``. ``meta`` holds ``stop_reason``, the
            range, counts of samples, copies, outliers, jumps and fitted signals,
            ``residual_rms``, and the instrument's terms, as for `peaks`.
        """  # noqa: E501
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        most = None if max_periods is None else count(max_periods, "max_periods")
        table, doubt = period_table(self._star, limits, most, probability(threshold))
        pass_on(doubt)
        return table

    def fold(self, frequency: Number | None = None) -> QTable:
        """The data and a fitted curve against phase.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`, optional
            The frequency to fold on; one signal is fitted at exactly that. By default
            it is the first row of ``periods()``, with a warning if that is not
            significant.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each sample, in order of phase.

            - ``time``, and ``phase`` from 0 to 1 after the deepest minimum.
            - ``value`` and any ``error``: the data, with groups brought to one level.
            - ``model``: the signal's mean cycle.
            - ``isolated``: ``value`` less changes much slower than the period and,
              without ``frequency``, the other signals.
            - ``band``, if there are bands. Each keeps its own level and amplitude.
            - ``cycle``: the whole cycles since the epoch.

            ``meta`` holds ``period``, ``frequency`` and ``epoch``.
        """
        if frequency is not None:
            frequency = self._coordinate.frequency(frequency, "frequency")
        table, doubt = fold_table(self._star, frequency)
        pass_on(doubt)
        return table

    def eclipses(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        threshold: float = 0.01,
    ) -> QTable:
        """The eclipses and transits among the `periods`, with their depths and times.

        Each is fitted as a dark disc that crosses a limb-darkened one, together with
        the star's other signals and its noise. Do not detrend the data first. With
        ``exposure``, the values are those before the exposure smeared them.

        Parameters
        ----------
        minimum_frequency, maximum_frequency, threshold : optional
            As for `periods`.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each signal with dips. The first eight each have an ``_error``.

            - ``period``, and ``epoch``: the middle of a primary eclipse.
            - ``depth``: the light that is hidden at that moment, in the unit of ``y``.
              Limb darkening makes a transit deeper than the ratio of the two areas.
              With several bands, it is their mean.
            - ``duration``: from the first contact to the last.
            - ``secondary_depth``, and ``secondary_phase`` in turns after the primary.
              If no second eclipse shows, the phase is NaN, and the depth is that
              measured halfway between the primaries.
            - ``depth_fraction``, ``secondary_depth_fraction``: the depths as shares of
              the light. They are NaN if neither the unit nor the level of ``y`` tells.
            - ``n_events``: how many primary eclipses hold a sample.
            - ``false_alarm_probability``, ``probability``: as in `periods`.
        """
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        table, doubt = eclipse_table(self._star, limits, probability(threshold))
        pass_on(doubt)
        return table
