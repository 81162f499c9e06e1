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
    "peak_to_peak": "value",
    "n_harmonics": "count",
    "false_alarm_probability": "number",
    "probability": "number",
    "rival": "time",
    "rival_probability": "number",
    "coherence_time": "time",
}
