"""The distribution in velocity of what the walls have absorbed."""

import numpy as np
import pytest

import vlamp

GRID = {"max": 6, "cells": 24}
ACROSS = {"max": 6, "cells": 6}


def beam(velocities):
    """A neutral Maxwellian fills the box and enters through its left wall, so the right one takes v f t."""
    f = " * ".join(f"maxwellian({v}, 0, 1)" for v in velocities)
    grids = {v: ACROSS if index else GRID for index, v in enumerate(velocities)}
    return {
        "x": {"length": 4, "cells": 4, "left": "absorb", "right": "absorb"},
        "species": [{"name": "gas", "charge": 0, **grids, "initial": f, "inflow": {"left": f}}],
        "time": {"end": 3, "dt": 0.1},
    }


@pytest.mark.filterwarnings("ignore:.*software adapter")
@pytest.mark.parametrize(
    ("backend", "scheme", "in_a_plane"), [("cpu", "4", False), ("cpu", "SL2", True), ("gpu", "SL2", False)]
)
def test_a_steady_beam_leaves_its_flux(tmp_path, backend, scheme, in_a_plane):
    config = beam(["vx", "vy"] if in_a_plane else ["v"])
    if in_a_plane:
        config["y"] = {"length": 7, "cells": 1}
    vlamp.run(config, out=tmp_path, backend=backend, set={"method.scheme": scheme, "time.end": 1})
    run = vlamp.resume(tmp_path, set={"time.end": 3}, backend=backend)
    right, left = (run.snapshots[f"absorbed_{side}_gas"].isel(t=-1) for side in ["right", "left"])
    if in_a_plane:
        right, left = (12 * side.mean("vy") for side in [right, left])
    v = right[right.dims[0]].values
    maxwellian = np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    assert abs(right - 3 * np.maximum(v, 0) * maxwellian).max() < 2e-3
    # The left wall has taken all that was fast enough to cross the box.
    assert abs(left - 4 * maxwellian)[v < -2.5].max() < 2e-3
    assert (tmp_path / "plots" / "absorbed.png").exists()
