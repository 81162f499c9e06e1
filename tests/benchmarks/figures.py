"""The manual's figure of the `exact` benchmark."""

from matplotlib.figure import Figure


def draw(rows, path):
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    speed, accuracy = figure.subplots(1, 2, sharex=True)
    lines = {}
    for section, case, method, seconds, error in rows:
        if section == "exact":
            lines.setdefault(method, []).append((int(case.split()[-1]), seconds, error))
    for method, points in lines.items():
        count, seconds, error = zip(*points)
        speed.loglog(count, seconds, "o-", label=method, markersize=4)
        accuracy.loglog(count, error, "o-", markersize=4)
    speed.set(xlabel="Samples", ylabel="Time (s)")
    accuracy.set(xlabel="Samples", ylabel="Error")
    speed.legend(frameon=False)
    figure.savefig(path, dpi=110)
