import matplotlib.pyplot as plt
import numpy as np
from astropy.timeseries import LombScargle

from astropy_nufft import ToeplitzPeriodogram

# A simulated star, seen from one site: 40 nights out of 90, six hours a night.
rng = np.random.default_rng(1)
nights = rng.choice(90, (40, 1), replace=False)
t = np.sort(nights + rng.uniform(0, 6 / 24, (40, 10)), axis=None)
modes = {7.31: 30, 9.47: 22, 5.68: 16, 11.86: 12, 13.28: 9}  # 1/d: mmag
y = rng.normal(0, 3, t.size)
for f, amplitude in modes.items():
    y += amplitude * np.cos(2 * np.pi * (f * t + rng.uniform()))

frequency = np.linspace(2, 18, 16_000)
fig, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(7, 4), layout="tight")
for ax, method, color in zip(axes, (LombScargle, ToeplitzPeriodogram), ("0.4", "C0")):
    power = method(t, y, 3).power(frequency, normalization="psd")
    ax.plot(frequency, 3 * np.sqrt(4 * power / t.size), color=color, linewidth=0.7)
    ax.plot(list(modes), [37] * len(modes), "v", color="C3", label="true modes")
    ax.set_title(method.__name__, loc="left")
    ax.set(ylabel="Amplitude (mmag)", xlim=(2, 18), ylim=(0, 40))
axes[0].set_title("simulated star, seen from one site", loc="right", fontsize="medium")
axes[1].set_xlabel("Frequency (cycles a day)")
axes[1].legend(loc="center right")
