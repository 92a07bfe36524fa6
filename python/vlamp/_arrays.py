"""Checks the arrays and the functions that stand for an f or a field."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ._native import InputError

Array = NDArray[np.float64]
Function = Callable[..., ArrayLike]


@dataclass(frozen=True)
class Axis:
    """An axis of a run, with its Gauss points and their weights."""

    name: str
    min: float
    max: float
    periodic: bool
    points: Array
    weights: Array

    @classmethod
    def all(cls, described: Sequence[dict[str, Any]]) -> list["Axis"]:
        return [
            cls(**{**axis, "points": np.array(axis["points"]), "weights": np.array(axis["weights"])})
            for axis in described
        ]

    def centres(self, count: int) -> Array:
        return self.min + (np.arange(count) + 0.5) * (self.max - self.min) / count

    def edges(self, count: int) -> Array:
        return np.linspace(self.min, self.max, count, endpoint=not self.periodic, dtype=np.float64)

    def has(self, points: Array, given: Array) -> bool:
        """Whether two sets of its points are the same."""
        return points.shape == given.shape and bool(
            np.abs(points - given).max() < 1e-6 * (self.max - self.min) / len(points)
        )


def real(values: object, key: str) -> Array:
    """Finite real numbers as f64."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{key}: expected an array of real numbers ({error})") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{key}: expected real numbers, found the dtype {array.dtype}")
    if np.ma.isMaskedArray(values) and np.ma.getmaskarray(values).any():
        raise InputError(f"{key}: the array has masked values; fill them")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise InputError(
            f"{key}: element {place.tolist()} is {np.atleast_1d(array)[tuple(place)]}; it must be finite"
        )
    return array.astype(np.float64, copy=False)


def in_order(array: xr.DataArray, axes: Sequence[Axis], key: str) -> xr.DataArray:
    """With the dimensions of these axes, in their order. A snapshot's `v_ions` counts as `v`."""
    names = [axis.name for axis in axes]
    dimensions = {str(name).split("_")[0]: name for name in array.dims}
    if sorted(dimensions) != sorted(names) or array.ndim != len(names):
        raise InputError(f"{key}: expected the dimensions {tuple(names)}, found {array.dims}")
    return array.transpose(*(dimensions[name] for name in names))


def lies_on(array: xr.DataArray, axes: Sequence[Axis], points: Callable[[Axis, int], Array]) -> bool:
    """Whether each coordinate that it has is at these points."""
    given = (
        (axis, array[name].values)
        for axis, name in zip(axes, array.dims, strict=True)
        if name in array.coords
    )
    return all(axis.has(points(axis, len(values)), values) for axis, values in given)


def placement(array: xr.DataArray, axes: Sequence[Axis], key: str) -> str:
    """The `points` of a config that its coordinates are at."""
    kinds: dict[str, Callable[[Axis, int], Array]] = {
        "centres": Axis.centres,
        "edges": Axis.edges,
        "gauss": lambda axis, _: axis.points,
    }
    for kind, points in kinds.items():
        if lies_on(array, axes, points):
            return kind
    raise InputError(
        f"{key}: the coordinates must cover the config's grid evenly, or be its Gauss points; interpolate the array, or give a function"
    )


def evaluate(function: Function, points: Sequence[Array], key: str) -> Array:
    """At every combination of the points of each axis."""
    values, shape = real(function(*np.ix_(*(own.copy() for own in points))), key), tuple(map(len, points))
    if values.ndim not in (0, len(shape)) or any(
        length not in (1, wanted) for length, wanted in zip(values.shape, shape, strict=False)
    ):
        raise InputError(
            f"{key}: the function gave the shape {values.shape}, where its arguments broadcast to {shape}"
        )
    return np.broadcast_to(values, shape)


def at_gauss_points(function: Function, axes: Sequence[Axis], key: str) -> Array:
    """Its arguments go by their order, so one that is named after another axis is a mistake."""
    names = [axis.name for axis in axes]
    try:
        arguments = list(inspect.signature(function).parameters)[: len(names)]
    except (TypeError, ValueError):
        arguments = []
    if any(argument in names and argument != name for argument, name in zip(arguments, names, strict=False)):
        raise InputError(f"{key}: the function must take ({', '.join(names)}), not ({', '.join(arguments)})")
    return evaluate(function, [axis.points for axis in axes], key)


def doubts(function: Function, values: Array, axes: Sequence[Axis], key: str) -> list[str]:
    """What its `values` at the Gauss points cannot show of a function, from a finer look along the lines through its peak."""
    found = []
    peak = np.unravel_index(
        np.abs(values - values.mean(axis=0)).argmax() or np.abs(values).argmax(), values.shape
    )
    for index, axis in enumerate(axes):
        points = [other.points[[place]] for other, place in zip(axes, peak, strict=True)]
        points[index] = np.concatenate(
            [[axis.min, axis.max], axis.centres(max(1 << 14, 4 * len(axis.points)))]
        )
        try:
            with np.errstate(all="ignore"):
                first, last, *_ = line = evaluate(function, points, key).ravel()
        except InputError:
            # It need be defined only at the points of the grid.
            continue
        fine, coarse = line[2:], values[(*peak[:index], slice(None), *peak[index + 1 :])]
        size = np.abs(fine).max()
        if axis.periodic and abs(last - first) > 0.005 * np.ptp(fine) + 1e-13 * size:
            found.append(
                f"{key} is not periodic: it differs by {abs(last - first):.1e} between the two ends of {axis.name}"
            )
        # Along a periodic axis only what varies counts, and its mean square shows an alias.
        level, power = (fine.mean(), 2) if axis.periodic else (0.0, 1)
        exact, held = (
            np.mean(np.abs(fine - level) ** power),
            np.average(np.abs(coarse - level) ** power, weights=axis.weights),
        )
        if abs(held - exact) > (0.1 if axis.periodic else 0.002) * exact + (1e-13 * size) ** power:
            found.append(
                f"{key} changes too sharply in {axis.name} for the grid; raise its cells, or smooth it"
            )
    return found
