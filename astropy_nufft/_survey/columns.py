"""The columns that a batch takes from each light curve's table."""

#: The columns of `ToeplitzPeriodogram.peaks`, and what each one measures.
PEAK_COLUMNS = {
    "name": "text",
    "frequency": "frequency",
    "frequency_error": "frequency",
    "period": "time",
    "period_error": "time",
    "amplitude": "value",
    "amplitude_error": "value",
    "phase": "angle",
    "phase_error": "angle",
    "snr": "number",
    "false_alarm_probability": "number",
    "combination": "text",
    "alias": "frequency",
    "probability": "number",
    "steady": "flag",
    "known": "flag",
}
#: The same for `ToeplitzPeriodogram.periods`.
PERIOD_COLUMNS = {
    "period": "time",
    "period_error": "time",
    "frequency": "frequency",
    "frequency_error": "frequency",
    "epoch": "epoch",
    "epoch_error": "time",
    "peak_to_peak": "value",
    "n_harmonics": "count",
    "false_alarm_probability": "number",
    "probability": "number",
    "rival": "time",
    "rival_probability": "number",
    "coherence_time": "time",
    "shape": "text",
    "period_change": "number",
    "period_change_error": "number",
}


def _with_errors(**kinds: str) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name, kind in kinds.items():
        columns |= {name: kind, f"{name}_error": "time" if kind == "epoch" else kind}
    return columns


_CHANCES = {"false_alarm_probability": "number", "probability": "number"}
_TIMES = {"cycle": "count", **_with_errors(time="epoch")}
#: By the name of the method that makes the table.
COLUMNS = {
    "peaks": PEAK_COLUMNS,
    "periods": PERIOD_COLUMNS,
    "orbits": _with_errors(
        period="time",
        semi_amplitude="value",
        eccentricity="number",
        omega="angle",
        periastron_time="epoch",
    )
    | _CHANCES,
    "eclipses": _with_errors(
        period="time",
        epoch="epoch",
        depth="value",
        duration="time",
        secondary_depth="value",
        secondary_phase="number",
        depth_fraction="number",
        secondary_depth_fraction="number",
    )
    | {"n_events": "count"}
    | _CHANCES,
    "minima": _TIMES | {"o_minus_c": "time"},
    "maxima": _TIMES | {"o_minus_c": "time"},
    "predict_minima": _TIMES,
    "predict_maxima": _TIMES,
    "track": {"time": "epoch"}
    | _with_errors(period="time", amplitude="value", phase="angle", delay="time"),
}


def epoch_column(search: str) -> str | None:
    return next((n for n, kind in COLUMNS[search].items() if kind == "epoch"), None)
