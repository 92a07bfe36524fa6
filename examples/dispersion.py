"""The dispersion relation of Langmuir waves, from a scan over k, beside the roots of kinetic theory."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import newton
from scipy.special import wofz

import vlamp


def root(k: float) -> complex:
    """ω + iγ of the least damped wave in a Maxwellian plasma."""

    def dielectric(omega: complex) -> complex:
        zeta = omega / (np.sqrt(2) * k)
        return complex(1 + (1 + 1j * np.sqrt(np.pi) * zeta * wofz(zeta)) / k**2)

    return complex(newton(dielectric, np.sqrt(1 + 3 * k**2) - 0.5j * k**2))


config = {
    "constants": {"k": 0.5},
    "x": {"length": "2*pi/k", "cells": 8},
    "species": [{"v": {"max": 8, "cells": 96}, "initial": "(1 + 1e-5*cos(k*x)) * maxwellian(v, 0, 1)"}],
    "method": {"scheme": "SL4"},
    "time": {"end": 30, "dt": 0.25},
}
found = vlamp.scan(
    config, {"constants.k": [0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6]}, "runs/dispersion", fit=(10, 30)
)

k = np.linspace(0.25, 0.65)
theory = np.array([root(own) for own in k])
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for axes, curve, points, label in [
    (left, theory.real, found.frequency, "ω"),
    (right, theory.imag, found.rate, "γ"),
]:
    axes.plot(k, curve, label="theory")
    axes.plot(found.k, points, "o", label="vlamp")
    axes.set(xlabel="k", ylabel=label)
left.legend()
figure.savefig("dispersion.png")

error = abs(found.frequency + 1j * found.rate - [root(own) for own in found.k.values]).max()
print(f"largest error of the complex frequency: {float(error):.1e}")
