"""The JAX peer of benches/ solves the problem that vlamp is timed on."""

import runpy
from pathlib import Path

import numpy as np

PEER = runpy.run_path(str(Path(__file__).parent.parent / "benches" / "jax_peer.py"))


def test_the_peer_starts_as_theory_says_and_follows_the_reference():
    energies = PEER["field_energy"](PEER["Settings"](x_points=12, v_points=32), 3)
    reference = np.loadtxt(PEER["REFERENCE"])[:7:2]
    assert abs(energies[0] / (8 * np.pi**2) - 1) < 1e-6
    assert np.linalg.norm(energies - reference) < 1e-5 * np.linalg.norm(reference)
