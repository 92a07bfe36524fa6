"""A run's openPMD series as one dataset, which reads only what is asked of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ._arrays import Array
from ._progress import warn


def text(attribute: bytes | str) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else attribute


class Series(BackendArray):
    """One record of each file, over time."""

    def __init__(self, files: list[tuple[Path, int]], name: str, record: h5py.Dataset) -> None:
        self.files, self.name = files, name
        self.shape, self.dtype = (len(files), *record.shape), record.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        def read(path: Path, step: int) -> Any:
            with h5py.File(path, locking=False) as file:
                return np.asarray(file[f"data/{step}/meshes/{self.name}"][key[1:]])

        if not isinstance(key[0], slice):
            return read(*self.files[key[0]])
        shape = np.broadcast_to(0, self.shape)[key].shape
        return np.array([read(*file) for file in self.files[key[0]]], self.dtype).reshape(shape)


def records(meshes: h5py.Group) -> Iterator[tuple[str, str, Any, h5py.Dataset]]:
    """Each with its name here, its path in the file, and the attributes of its mesh. `E/x` is `Ex`, and `flux_ions/x` is `flux_x_ions`."""
    for name, mesh in meshes.items():
        if isinstance(mesh, h5py.Dataset):
            yield name, name, mesh.attrs, mesh
            continue
        kind, _, species = name.partition("_")
        for axis, record in mesh.items():
            yield f"{kind}_{axis}_{species}" if species else kind + axis, f"{name}/{axis}", mesh.attrs, record


def series(folder: Path) -> tuple[list[tuple[Path, int]], list[float]]:
    """The files and the times of those that are sampled as the last is. A resumed run may have changed that."""
    files: list[tuple[Path, int]] = []
    times: list[float] = []
    shapes = None
    for step, path in sorted(
        (int(path.stem[5:]), path) for path in folder.glob("data_*.h5") if path.stem[5:].isdigit()
    ):
        with h5py.File(path, locking=False) as file:
            own = {name: record.shape for name, _, _, record in records(file[f"data/{step}/meshes"])}
            if shapes not in (None, own):
                warn([f"the snapshots before {path.name} are sampled in another way, and are left out"])
                files, times = [], []
            shapes = own
            files.append((path, step))
            times.append(float(file[f"data/{step}"].attrs["time"]))
    return files, times


def read_snapshots(folder: Path, species: list[str]) -> xr.Dataset:
    files, times = series(folder)
    coordinates: dict[str, Array] = {}
    variables = {}
    for path, step in files[-1:]:
        with h5py.File(path, locking=False) as file:
            found = list(records(file[f"data/{step}/meshes"]))
            found.sort(key=lambda own: species.index(text(own[2]["species"])) if "species" in own[2] else 0)
            for name, place, attributes, record in found:
                dimensions = ["t"]
                for axis, start, spacing, count in zip(
                    map(text, attributes["axisLabels"]),
                    attributes["gridGlobalOffset"],
                    attributes["gridSpacing"],
                    record.shape,
                    strict=True,
                ):
                    points = start + (np.arange(count) + 0.5) * spacing
                    # A species whose grid is not the first one's has an axis of its own.
                    if not np.array_equal(coordinates.get(axis, points), points):
                        axis = f"{axis}_{text(attributes['species'])}"
                    coordinates[axis] = points
                    dimensions.append(axis)
                data = indexing.LazilyIndexedArray(Series(files, place, record))
                variables[name] = xr.Variable(dimensions, data, {"comment": text(attributes["comment"])})
    return xr.Dataset(variables, {"t": times, "step": ("t", [step for _, step in files]), **coordinates})
