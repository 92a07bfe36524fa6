"""From a dict or a path to a checked config. Arrays and functions in it become `.npy` files."""

import hashlib
import io
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
import xarray as xr

from . import _arrays, _native
from ._arrays import Array, Axis
from ._native import InputError

PathLike = str | os.PathLike[str]
ConfigLike = Mapping[str, Any] | PathLike
Overrides = Mapping[str, Any]


class Device(TypedDict, total=False):
    """The options that choose a device, as the command's flags do."""

    backend: Literal["auto", "cpu", "gpu"]
    precision: Literal["auto", "f64", "f32x2", "f32"]
    adapter: str | int
    threads: int


def device_options(device: Device) -> _native.Options:
    if unknown := set(device) - set(Device.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    adapter, threads = device.get("adapter"), device.get("threads")
    return _native.Options(
        device.get("backend", "auto"),
        device.get("precision", "auto"),
        None if adapter is None else str(adapter),
        None if threads is None else min(max(threads, 0), 1 << 30),
    )


def preset(name: str) -> dict[str, Any]:
    """One of the cases of `vlamp init`, as a dict to change and to run."""
    config: dict[str, Any] = json.loads(_native.preset(name))
    return config


@dataclass(frozen=True)
class Grid:
    """The axes of space, and those of each species by its name."""

    space: list[Axis]
    species: dict[str, list[Axis]]
    degree: int
    end: float
    open: list[str]
    """The keys of the upper ends of velocity that are left to vlamp."""

    def axes_at(self, key: str) -> list[Axis]:
        """Those of an initial f or field."""
        section, index, _ = key.split(".")
        return list(self.species.values())[int(index)] if section == "species" else self.space

    @classmethod
    def of(cls, config: _native.Config, hardware: _native.Hardware, finer: int = 1) -> "Grid":
        grid = json.loads(config.grid(hardware, finer))
        space = Axis.all(grid["axes"])
        species = {own["name"]: space + Axis.all(own["axes"]) for own in grid["species"]}
        return cls(space, species, grid["degree"], grid["end"], grid["open"])


# The keys that may have an array or a function.
GRIDDED = re.compile(r"species\.\d+\.(initial|sponge_target)|field\.(initial\.\w+|cancelled\.profile)")


def plain(value: Any, key: str, gridded: dict[str, Any]) -> Any:
    """What JSON can hold. An array or a function moves to `gridded`, and a number keeps its place."""
    inside = f"{key}." if key else ""
    if GRIDDED.fullmatch(key) and (
        callable(value)
        or (not isinstance(value, Mapping) and (isinstance(value, list) or np.ndim(value) > 0))
    ):
        gridded[key] = value
        return 1
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{inside}{name}", gridded) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | xr.DataArray):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, f"{inside}{index}", gridded) for index, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not np.isfinite(value):
        raise InputError(f"{key}: expected a finite number, found {value}")
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"{key}: expected a number or an expression in quotes, found {type(value).__name__}; only an initial f or field can be a function"
    )


def settings(overrides: Overrides | None, gridded: dict[str, Any]) -> list[str]:
    """As `--set` takes them. Each replaces any array or function at its key."""
    texts = []
    for key, value in (overrides or {}).items():
        for replaced in [known for known in gridded if f"{known}.".startswith(f"{key}.")]:
            del gridded[replaced]
        texts.append(f"{key}={json.dumps(plain(value, key, gridded))}")
    return texts


def store(values: Array, folder: Path) -> Path:
    """Writes an array to `initial/` under a name that follows from its content. A run copies such a file to its own folder."""
    content = io.BytesIO()
    np.save(content, np.ascontiguousarray(values))
    path = folder.absolute() / "initial" / f"{hashlib.sha256(content.getbuffer()).hexdigest()[:24]}.npy"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.getbuffer())
    return path


class Problem:
    """A config that has been checked, but for its arrays and functions."""

    def __init__(self, config: ConfigLike, overrides: Overrides | None, hardware: _native.Hardware) -> None:
        if not isinstance(config, Mapping | str | os.PathLike):
            raise TypeError(f"a config is a dict or a path, not {type(config).__name__}")
        self._gridded: dict[str, Any] = {}
        self._source = (
            json.dumps(plain(config, "", self._gridded)) if isinstance(config, Mapping) else Path(config)
        )
        self._settings = settings(overrides, self._gridded)
        self._hardware = hardware
        self.grid = Grid.of(self._read([]), hardware)

    def _read(self, more: list[str]) -> _native.Config:
        if isinstance(self._source, Path):
            return _native.Config.load(self._source, self._settings + more)
        try:
            return _native.Config.parse(self._source, self._settings + more)
        except InputError as error:
            raise InputError(str(error).replace(" (line 1)", "")) from None

    def config(self, folder: Path, finer: int = 1) -> _native.Config:
        """With its arrays in a temporary `folder`. A function is taken at the Gauss points of cells that are `finer` times as many."""
        grid = (
            self.grid if finer == 1 or not self._gridded else Grid.of(self._read([]), self._hardware, finer)
        )
        more, doubts = [], []
        for key, given in self._gridded.items():
            axes = grid.axes_at(key)
            if missing := [end for end in grid.open if end.split(".")[:2] == key.split(".")[:2]]:
                raise InputError(
                    f"{key}: vlamp finds the range of velocities only from a formula; give {' and '.join(missing)}"
                )
            if callable(given):
                points, values = "gauss", _arrays.at_gauss_points(given, axes, key)
                doubts += _arrays.doubts(given, values, axes, key)
            elif isinstance(given, xr.DataArray):
                own = self.grid.axes_at(key)
                given = _arrays.in_order(given, own, key)
                points, values = _arrays.placement(given, own, key), _arrays.real(given, key)
            else:
                points, values = "centres", _arrays.real(given, key)
            if values.ndim != len(axes):
                raise InputError(
                    f"{key}: the shape is {values.shape}; it must be over {tuple(axis.name for axis in axes)}"
                )
            if points == "gauss" and grid.degree == 0:
                # The nodes of the lagrange basis are the centres of its cells.
                points = "centres"
            entry = {
                "file": str(store(values, folder)),
                "points": points,
                "degree": grid.degree if points == "gauss" else None,
                "covers": [[axis.min, axis.max] for axis in axes[len(grid.space) :]],
            }
            more.append(f"{key}={json.dumps(entry)}")
        return self._read(more).with_doubts(doubts)

    def restore(self, resolved: dict[str, Any]) -> None:
        """Puts the arrays and the functions back in the place of their files."""
        for key, given in self._gridded.items():
            section, index, name = key.split(".")
            resolved[section][int(index) if section == "species" else index][name] = given
