"""The ω-k diagram of electrostatic waves across a magnetic field, from noise, with Bernstein's theory drawn on it."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq
from scipy.special import ive

import vlamp

GYROFREQUENCY, LOWEST_K, MODES = 0.5, 0.125, 10


def root(k: float, band: int) -> float:
    """The frequency between this harmonic of the gyrofrequency and the next."""
    n = np.arange(1, 60)
    weights = 2 * (n * GYROFREQUENCY / k) ** 2 * ive(n, (k / GYROFREQUENCY) ** 2)
    ends = GYROFREQUENCY * (band + np.array([1e-13, 1 - 1e-13]))
    return float(brentq(lambda omega: 1 - np.sum(weights / (omega**2 - (n * GYROFREQUENCY) ** 2)), *ends))


velocities = {"max": 6, "cells": 14}
run = vlamp.run(
    {
        "constants": {"k": LOWEST_K},
        "x": {"length": "2*pi/k", "cells": 12},
        "species": [
            {
                "vx": velocities,
                "vy": velocities,
                "initial": f"(1 + 1e-3*noise(k*x, {MODES}, 1)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)",
            }
        ],
        "field": {"initial": {"Bz": GYROFREQUENCY}},
        "method": {"scheme": "SL4"},
        "time": {"end": 160, "dt": 0.8},
        "output": {"fields_every": 0.8},
    },
    "runs/bernstein",
    force=True,
)
power = vlamp.spectrum(run.fields.Ex).sel(omega=slice(0.3, 2.5)).isel(k=slice(1, MODES + 1))

figure, axes = plt.subplots(figsize=(7, 5), layout="constrained")
shown = np.log10(power / power.max("omega"))
figure.colorbar(
    axes.pcolormesh(power.k, power.omega, shown, vmin=-4, cmap="inferno"),
    label="log₁₀ of the power, over its peak at each k",
)
k = np.linspace(0.5, MODES + 0.5, 100) * LOWEST_K
for band in range(1, 5):
    axes.plot(k, [root(own, band) for own in k], "c--", linewidth=1)
axes.set(xlabel="k", ylabel="ω", ylim=(0.3, 2.5))
figure.savefig("bernstein.png")

peaks = zip(power.k.values, power.idxmax("omega").values, strict=True)
error = max(min(abs(omega - root(k, band)) for band in range(1, 5)) for k, omega in peaks)
print(
    f"largest distance of a peak from theory, in bins: {error / float(power.omega[1] - power.omega[0]):.2f}"
)
