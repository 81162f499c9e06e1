"""The columns that a batch takes from each light curve's table."""


def _with_errors(**kinds: str) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name, kind in kinds.items():
        columns |= {name: kind, f"{name}_error": "time" if kind == "epoch" else kind}
    return columns


_CHANCES = {"false_alarm_probability": "number", "probability": "number"}
_TIMES = {"cycle": "count", **_with_errors(time="epoch")}
#: What each column measures, by the name of the method that makes the table.
COLUMNS = {
    "peaks": {
        "name": "text",
        **_with_errors(
            frequency="frequency", period="time", amplitude="value", phase="angle"
        ),
        "snr": "number",
        "false_alarm_probability": "number",
        "combination": "text",
        "alias": "frequency",
        "probability": "number",
        "steady": "flag",
        "known": "flag",
        "splitting": "frequency",
        "period_ratio": "number",
    },
    "periods": {
        **_with_errors(period="time", frequency="frequency", epoch="epoch"),
        "peak_to_peak": "value",
        "n_harmonics": "count",
        **_CHANCES,
        "rival": "time",
        "rival_probability": "number",
        "coherence_time": "time",
        "shape": "text",
        **_with_errors(period_change="number", mean="value"),
        "variability": "value",
        "timescale": "time",
        **_with_errors(r21="number", phi21="angle", r31="number", phi31="angle"),
        "rise_fraction": "number",
    },
    "orbits": {
        **_with_errors(period="time", semi_amplitude="value", eccentricity="number"),
        **_with_errors(omega="angle", periastron_time="epoch"),
        **_CHANCES,
    },
    "eclipses": {
        **_with_errors(period="time", epoch="epoch", depth="value", duration="time"),
        **_with_errors(secondary_depth="value", secondary_phase="number"),
        **_with_errors(depth_fraction="number", secondary_depth_fraction="number"),
        "n_events": "count",
        **_CHANCES,
    },
    "minima": _TIMES | {"o_minus_c": "time"},
    "maxima": _TIMES | {"o_minus_c": "time"},
    "predict_minima": _TIMES,
    "predict_maxima": _TIMES,
    "track": {
        "time": "epoch",
        **_with_errors(period="time", amplitude="value", phase="angle", delay="time"),
    },
    "oscillations": {
        **_with_errors(numax="microhertz", delta_nu="microhertz"),
        "false_alarm_probability": "number",
    },
}
#: The columns of periods that each band has too, as in mean_g.
BY_BAND = "peak_to_peak", "mean"


def epoch_column(search: str) -> str | None:
    return next((n for n, kind in COLUMNS[search].items() if kind == "epoch"), None)
