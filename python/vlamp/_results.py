"""What a run has written."""

import csv
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from . import _native
from ._config import PathLike
from ._native import InputError
from ._progress import warn
from ._snapshots import read_snapshots

Component = Literal["Ex", "Ey", "Ez", "Bx", "By", "Bz"]


@dataclass(frozen=True)
class Wave:
    """One term of a fit, with its `amplitude` in the middle of the window."""

    rate: float
    frequency: float
    amplitude: float


@dataclass(frozen=True)
class Fit:
    """A mode of the field as exp((rate - i frequency) t). `doubt` says why it is not `reliable`.

    `waves` has every wave that was found, from the strongest on. `rate_error` and `frequency_error` bound what the grid and
    the step have changed, if the run has a twin.
    """

    component: str
    mode: int
    window: tuple[float, float]
    rate: float
    frequency: float
    scatter: float
    reliable: bool
    doubt: str | None
    waves: tuple[Wave, ...] = ()
    rate_error: float | None = None
    frequency_error: float | None = None


@dataclass(frozen=True)
class Accuracy:
    """A run's error bar: a bound on the relative `error` of a `column`, and the time until which `method.accuracy` holds."""

    column: str
    error: float
    holds_until: float


class Run:
    """The folder of a run, which may still be going. Each property reads it anew."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        has_begun = any((self.path / name).is_file() for name in ("diagnostics.csv", "search.jsonl"))
        if not (has_begun and (self.path / "config.json").is_file()):
            raise InputError(f"{path} holds no run; give the folder that a run wrote")

    def __repr__(self) -> str:
        summary = self.summary
        return f"<vlamp.Run {str(self.path)!r}: {summary['status']} at t = {summary['time']:g}>"

    @property
    def config(self) -> dict[str, Any]:
        """The config with its defaults filled in."""
        config: dict[str, Any] = json.loads(_native.Config.load(self.path / "config.json", []).to_json())
        return config

    @property
    def summary(self) -> dict[str, Any]:
        """The status, the device, the counts, the drifts and the warnings."""
        summary: dict[str, Any] = json.loads((self.path / "summary.json").read_bytes())
        # Only the folder's lock tells whether a run that says `running` is still alive.
        return json.loads(_native.summary(self.path)) if summary["status"] == "running" else summary

    @property
    def accuracy(self) -> Accuracy | None:
        """The error bar, once the run and its twin have ended."""
        found = self.summary.get("accuracy")
        return None if found is None else Accuracy(found["column"], found["error"], found["holds_until"])

    @property
    def diagnostics(self) -> xr.Dataset:
        """Each column of `diagnostics.csv`, over `t`."""
        if not (self.path / "diagnostics.csv").exists():
            raise InputError(f"{self.path} has no diagnostics yet, since its grid is still being chosen")
        # What follows the last line break is a row on its way.
        names, *rows = csv.reader((self.path / "diagnostics.csv").read_text("utf-8").split("\n")[:-1])
        columns = np.array(rows, float).reshape(-1, len(names)).T
        variables = {
            name: ("t", values.astype(int) if name == "step" else values)
            for name, values in zip(names, columns, strict=True)
        }
        return xr.Dataset(variables)

    @property
    def fields(self) -> xr.Dataset:
        """The field, the potential, and each species' density, flow, temperature and heat flux, over `t` and space."""
        if not (self.path / "fields.nc").exists():
            raise InputError(
                f"{self.path} has no history of the fields; run it with output.fields_every, or see `snapshots`"
            )
        return xr.load_dataset(self.path / "fields.nc", engine="scipy", mmap=False)

    @property
    def snapshots(self) -> xr.Dataset:
        """The meshes of all snapshots, over `t`. Values are read only when they are used."""
        return read_snapshots(
            self.path / "snapshots", [species["name"] for species in self.config["species"]]
        )

    def fit(self, window: Sequence[float], *, mode: int = 1, component: Component | None = None) -> Fit:
        """Fits a rate and a frequency between two times, and warns if the fit is poor.

        By default it takes the component with the most energy in that Fourier mode.
        """
        if len(window) != 2 or mode < 1:
            raise InputError("expected a window of two times, and a mode from 1 on")
        found = json.loads(_native.fit(self.path, list(window), mode, component))
        warn([f"a poor fit: {found['doubt']}"] * (not found["reliable"]))
        waves = tuple(Wave(**wave) for wave in found["waves"])
        return Fit(**{**found, "window": (window[0], window[1]), "waves": waves})

    def report(self) -> Path:
        """Draws the figures and the report, and returns the path of that."""
        _native.draw(self.path)
        return self.path / "report.html"


def open(path: PathLike) -> Run:
    """The run in a folder."""
    return Run(path)


def fit(
    run: Run | PathLike, window: Sequence[float], *, mode: int = 1, component: Component | None = None
) -> Fit:
    """`Run.fit`, of a run or of its folder."""
    return (run if isinstance(run, Run) else Run(run)).fit(window, mode=mode, component=component)


def spectrum(field: xr.DataArray) -> xr.DataArray:
    """The power of a variable of `Run.fields` over `omega` and `k` ≥ 0, with a Hann window in time.

    A wave A cos(kx - ωt) has a peak of about A², and one toward lower x has ω < 0. Any y is averaged over first.
    """
    if not {"t", "x"} <= set(field.dims) <= {"t", "x", "y"} or field.sizes["t"] < 4:
        raise InputError(f"expected four or more times over x, found the sizes {dict(field.sizes)}")
    field = (field.mean("y") if "y" in field.dims else field).transpose("t", "x")
    t, x = np.linspace(field.t.values[0], field.t.values[-1], field.sizes["t"]), field.x.values
    if np.ptp(np.diff(x)) > 1e-6 * (x[1] - x[0]):
        raise InputError("the points in x must be evenly spaced, as they are in `Run.fields`")
    # A row comes after a whole step, so its time may be a little late.
    window = np.hanning(len(t))
    modes = np.fft.rfft(field.interp(t=t, method="cubic").values * window[:, None], axis=1)
    waves = np.fft.fftshift(np.fft.ifft(modes, axis=0), axes=0) * 2 / (window.mean() * len(x))
    omega, k = (
        2 * np.pi * np.fft.fftshift(np.fft.fftfreq(len(t), t[1] - t[0])),
        2 * np.pi * np.fft.rfftfreq(len(x), x[1] - x[0]),
    )
    return xr.DataArray(np.abs(waves) ** 2, {"omega": omega, "k": k}, ["omega", "k"], "power")
