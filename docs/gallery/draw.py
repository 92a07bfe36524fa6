"""Runs the presets, and draws the pictures of the gallery beside this file. Name some presets to draw only those."""

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from PIL import Image
from xarray import DataArray

import vlamp

# The mesh of a snapshot that shows a preset best, and its time.
MAPS = {
    "landau": ("f_electrons", 20),
    "two_stream": ("f_electrons", 40),
    "bump_on_tail": ("f_electrons", 40),
    "two_beams": ("f_electrons", 78),
    "buneman": ("f_electrons", 80),
    "keen": ("f_electrons", 300),
    "sheath": ("f_ions", 400),
    "shock": ("f_ions", 50),
    "streaming_weibel": ("projection_x_vy_electrons", 60),
    "filamentation": ("Bz", 75),
    "reconnection": ("density_electrons", 56),
    "magnetised_sheath": ("projection_x_vx_ions", 160),
    "perpendicular_shock": ("projection_x_vx_ions", 300),
    "raman": ("projection_x_vx_electrons", 500),
    "discharge": ("f_ions", 1000),
    "expansion": ("f_ions", 50),
    "jeans": ("f_stars", 20),
}
# Those whose faint parts matter.
LOGARITHMIC = {"perpendicular_shock", "raman", "discharge", "expansion"}
# For the others, a column of the diagnostics.
HISTORIES = {
    "landau_fast": "field_energy",
    "landau_precise": "field_energy",
    "landau_linear": "mode_1",
    "landau_collisional": "mode_1",
    "ion_acoustic": "mode_1",
    "ion_acoustic_boltzmann": "mode_1",
    "weibel": "energy_Bz",
    "weibel_fast": "energy_Bz",
    "whistler": "energy_By",
    "bernstein": "energy_Ex",
    "landau_4d": "field_energy",
}


def draw_map(axes: Axes, values: DataArray, is_field: bool) -> None:
    across, up = (str(axis) for axis in values.dims)
    peak = float(abs(values).max())
    colours, lowest = ("RdBu_r", -peak) if is_field else ("inferno", 0.0)
    axes.pcolormesh(values[across], values[up], values.T, cmap=colours, vmin=lowest, vmax=peak)
    occupied = values[up][abs(values).max(across) > 1e-3 * peak]
    axes.set(xlabel=across, ylabel=up.split("_")[0], ylim=(float(occupied[0]), float(occupied[-1])))


def draw(name: str, folder: Path) -> None:
    figure, axes = plt.subplots(figsize=(3.2, 2.1), dpi=100, layout="constrained")
    settings: dict[str, object] = {"output.plots": False, "output.checkpoints": False, "output.snapshots": []}
    if name in MAPS:
        mesh, time = MAPS[name]
        settings |= {"time.end": time, "output.snapshots": [time]}
        values = vlamp.run(vlamp.preset(name), out=folder, set=settings).snapshots[mesh].isel(t=-1)
        if name in LOGARITHMIC:
            values = values.copy(data=np.log10(np.maximum(1e3 * values.values / values.values.max(), 1)))
        draw_map(axes, values, is_field=mesh.startswith("B"))
    else:
        history = vlamp.run(vlamp.preset(name), out=folder, set=settings).diagnostics[HISTORIES[name]]
        axes.semilogy(history.t[1:], history[1:], linewidth=1)
        axes.set(xlabel="t", ylabel=HISTORIES[name])
    path = Path(__file__).with_name(f"{name}.png")
    figure.savefig(path)
    plt.close(figure)
    # A palette makes the file several times smaller.
    Image.open(path).convert("RGB").quantize(96).save(path, optimize=True)


plt.rcParams["font.size"] = 8
for preset in sys.argv[1:] or [*MAPS, *HISTORIES]:
    with tempfile.TemporaryDirectory() as scratch:
        draw(preset, Path(scratch) / "run")
