"""A plasma echo. Two waves die by Landau damping, and their ripples in v later meet and raise a third."""

import matplotlib.pyplot as plt
import numpy as np

import vlamp

# The first wave is mode 1 of the box, at t = 0. The second is mode 2, at t = DELAY.
K, DELAY = 0.5, 30

simulation = vlamp.Simulation(
    {
        "x": {"length": 2 * np.pi / K, "cells": 12},
        "species": [
            {
                "v": {"max": 7, "cells": 160},
                "initial": lambda x, v: (1 + 2e-3 * np.cos(K * x)) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi),
            }
        ],
        "method": {"scheme": "SL4", "degree": 4},
        "time": {"end": 90, "dt": 0.25},
    }
)
rows = [simulation.diagnostics()]
while not simulation.finished:
    simulation.step()
    if simulation.time == DELAY:
        f = simulation.distribution()
        simulation.set_distribution(0, f * (1 + 2e-3 * np.cos(2 * K * f.x)))
    rows.append(simulation.diagnostics())

t, first, second = (np.array([row[name] for row in rows]) for name in ("t", "mode_1", "mode_2"))
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
axes.semilogy(t, first, label="k = 0.5")
axes.semilogy(t, second, label="k = 1")
axes.axvline(2 * DELAY, color="grey", linestyle=":", label="k₂ τ / (k₂ - k₁)")
axes.set(xlabel="t", ylabel="amplitude of E", ylim=(1e-8, 1e-2))
axes.legend()
figure.savefig("echo.png")

print(f"time of the echo: {t[t > 45][first[t > 45].argmax()]:.1f}")
