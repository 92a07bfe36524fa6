"""A run in memory."""

import json
import math
import operator
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Axis, Function
from ._config import ConfigLike, Device, Grid, Overrides, Problem, device_options
from ._native import InputError, RunError
from ._progress import Bar, follow, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Simulation:
    """A plasma on a device, to step and to look at. It writes no files.

    `config` is a dict or a path, and `set` changes its keys, as in `set={"time.end": 5}`. A species' `initial` may be an
    array, or a function of NumPy arrays. `backend`, `precision`, `adapter` and `threads` choose the device.

    What the config leaves out of its grid is chosen first, which takes several times as long as the whole run will.
    """

    def __init__(
        self, config: ConfigLike, *, set: Overrides | None = None, **device: "Unpack[Device]"
    ) -> None:
        hardware = device_options(device).open()
        problem = Problem(config, set, hardware)
        with tempfile.TemporaryDirectory() as folder:
            job = _native.Job(False, False, None)
            choose = partial(job.complete, problem.config(Path(folder)), hardware)
            complete = follow(job, choose, Bar(None, "choosing the grid"))
            self._native = _native.Simulation(complete, hardware)
        self._grid = Grid.of(complete, hardware)
        self._problem = problem
        self._told: list[str] = []
        self._tell()

    def _tell(self) -> None:
        told, self._told = self._told, self.warnings
        warn(text for text in self._told if text not in told)

    def __repr__(self) -> str:
        return f"<vlamp.Simulation at t = {self.time:g} of {self._grid.end:g}, in {self._native.device()}>"

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.clock()[0]

    @property
    def steps(self) -> int:
        """The steps taken."""
        return self._native.clock()[1]

    @property
    def finished(self) -> bool:
        """Whether `time.end` has been reached."""
        return self._native.clock()[2]

    @property
    def species(self) -> list[str]:
        """Their names."""
        return list(self._grid.species)

    @property
    def warnings(self) -> list[str]:
        """Those of the start, and of each call of `diagnostics`, `fields` or `distribution` since."""
        return self._native.warnings()

    @property
    def config(self) -> dict[str, Any]:
        """The config with its defaults filled in, and with any arrays and functions as they were given."""
        config: dict[str, Any] = json.loads(self._native.resolved())
        self._problem.restore(config)
        return config

    def step(self) -> None:
        """Takes the next step, if the run has one."""
        self._native.step()

    def advance_to(self, t: float, *, progress: bool | None = None) -> None:
        """Steps until the time is at least `t`, or the run ends. List `t` in `output.snapshots` to land on it exactly.

        Ctrl-C stops it after a whole step, and it can go on from there.
        """
        if math.isnan(t):
            raise InputError("`t`: expected a time, found nan")
        if not self._native.advance_briefly(t):
            with Bar(progress, "t") as bar:
                while not self._native.advance_briefly(t):
                    bar.show(self.time, min(t, self._grid.end))
        if self._grid.end * (1 + 1e-9) < t < math.inf:
            warn([f"the run ends at t = {self._grid.end:g}, before t = {t:g}; raise time.end"])

    def diagnostics(self) -> dict[str, float]:
        """A row of `diagnostics.csv`. This is when the run checks itself, so it may warn, or raise if a balance is broken."""
        row = dict(self._native.row())
        self._tell()
        return {**row, "step": int(row["step"])}

    def _check(self) -> None:
        """Lets the run check itself before it hands out a result. A broken run can still be looked at."""
        try:
            self._native.row()
        except RunError as error:
            warn([str(error)])
        self._tell()

    def fields(self) -> xr.Dataset:
        """The field, the potential, and each species' density, flow, temperature and heat flux, at the Gauss points."""
        self._check()
        return xr.Dataset(
            {name: self._labelled(values, self._grid.space) for name, values in self._native.profiles()}
        )

    def distribution(self, species: int | str = 0) -> xr.DataArray:
        """A species' f at the Gauss points of every cell. The coordinates `x_weight`, `v_weight` and so on integrate it exactly."""
        index = self._index(species)
        self._check()
        return self._labelled(
            self._native.distribution(index), self._grid.species[self.species[index]]
        ).rename("f")

    def set_distribution(self, species: int | str, f: ArrayLike | Function) -> None:
        """Replaces a species' f, by an array like that of `distribution` or by a function of the axes.

        Any change of the charge brings its field with it, by Gauss's law, and the balances count anew from here.
        """
        index = self._index(species)
        axes, key = self._grid.species[self.species[index]], f"f of {self.species[index]}"
        if callable(f):
            values = _arrays.at_gauss_points(f, axes, key)
            warn(_arrays.doubts(f, values, axes, key))
        else:
            if isinstance(f, xr.DataArray):
                f = _arrays.in_order(f, axes, key)
                if not _arrays.lies_on(f, axes, lambda axis, _: axis.points):
                    raise InputError(
                        f"{key}: the coordinates are not the Gauss points that `distribution` has"
                    )
            values = _arrays.real(f, key)
        if values.shape != (shape := tuple(len(axis.points) for axis in axes)):
            raise InputError(
                f"{key}: expected the shape {shape}, over {tuple(axis.name for axis in axes)}; found {values.shape}"
            )
        self._native.set_distribution(index, values.tobytes())
        self._tell()

    def _index(self, species: int | str) -> int:
        names = self.species
        try:
            return (
                names.index(species)
                if isinstance(species, str)
                else range(len(names))[operator.index(species)]
            )
        except (ValueError, IndexError):
            raise InputError(f"there is no species {species!r}; the config has {names}") from None

    def _labelled(self, values: bytearray, axes: list[Axis]) -> xr.DataArray:
        coordinates: dict[str, Any] = {axis.name: axis.points.copy() for axis in axes}
        coordinates |= {f"{axis.name}_weight": (axis.name, axis.weights.copy()) for axis in axes}
        array = np.frombuffer(values).reshape([len(axis.points) for axis in axes])
        return xr.DataArray(array, {**coordinates, "t": self.time}, [axis.name for axis in axes])
