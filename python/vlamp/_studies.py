"""Runs with a folder: one, a grid of them, or several to measure an error."""

import itertools
import json
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ._config import ConfigLike, Device, Overrides, PathLike, Problem, device_options, plain, settings
from ._native import InputError, Job
from ._progress import Bar, follow, warn
from ._results import Component, Run

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The columns of `scan.csv` that are not numbers.
TEXT_COLUMNS = ("status", "reliable", "warnings", "folder")


def run(
    config: ConfigLike,
    out: PathLike,
    *,
    set: Overrides | None = None,
    start_from: Run | PathLike | None = None,
    force: bool = False,
    plots: bool = True,
    wall_limit: float | None = None,
    progress: bool | None = None,
    **device: "Unpack[Device]",
) -> Run:
    """Runs a config to its end and writes the folder `out`, as `vlamp run` does.

    `set` changes keys of the config, and `start_from` takes f and the field from another run's checkpoint. `force` replaces a
    run in the folder. What the config leaves out of its grid is chosen to meet `method.accuracy`; if that cannot be done, the
    folder keeps the best run and a `RunError` says why. Ctrl-C, or `wall_limit` in seconds, stops it with a checkpoint for `resume`.
    """
    hardware, job = device_options(device).open(), Job(force, plots, wall_limit)
    earlier = (
        start_from.path if isinstance(start_from, Run) else None if start_from is None else Path(start_from)
    )
    with tempfile.TemporaryDirectory() as arrays:
        checked = Problem(config, set, hardware).config(Path(arrays))
        follow(job, partial(job.run, checked, hardware, Path(out), earlier), Bar(progress, Path(out).name))
    return Run(out)


def resume(
    run: Run | PathLike,
    *,
    set: Overrides | None = None,
    plots: bool = True,
    wall_limit: float | None = None,
    progress: bool | None = None,
    **device: "Unpack[Device]",
) -> Run:
    """Continues a run from its checkpoint, as `vlamp resume` does. `set={"time.end": 500}` takes it further."""
    path, job = run.path if isinstance(run, Run) else Path(run), Job(False, plots, wall_limit)
    follow(
        job, partial(job.resume, path, settings(set, {}), device_options(device)), Bar(progress, path.name)
    )
    return Run(path)


def scan(
    config: ConfigLike,
    values: Mapping[str, Iterable[Any]],
    out: PathLike,
    *,
    set: Overrides | None = None,
    fit: Sequence[float] | None = None,
    mode: int = 1,
    component: Component | None = None,
    force: bool = False,
    plots: bool = False,
    progress: bool | None = None,
    **device: "Unpack[Device]",
) -> xr.Dataset:
    """Runs each combination of `values`, such as `{"constants.k": [0.3, 0.4]}`, in a folder of its own under `out`, as `vlamp scan` does.

    The dataset has a dimension for each key, named by its last part. It has the columns of `scan.csv`: each run's status, drifts, error bar and folder, and with
    a window to `fit` its rate and frequency. Every config is checked before any runs, and a run that fails is a warning. Calling
    it again skips what is finished and resumes what is not.
    """
    if not values or any(isinstance(own, str) or not isinstance(own, Iterable) for own in values.values()):
        raise InputError(
            "`values`: expected a list of values for each key, as in {'constants.k': [0.3, 0.4]}"
        )
    lists = {key: plain(list(own), f"`values` {key}", {}) for key, own in values.items()}
    if any(len(dict.fromkeys(map(str, own))) < max(len(own), 1) for own in lists.values()):
        raise InputError("`values`: each key needs one value or more, and none twice")
    if fit is not None and (len(fit) != 2 or mode < 1):
        raise InputError("expected a window of two times, and a mode from 1 on")
    fitting = None if fit is None else (list(fit), mode, component)
    hardware = device_options(device).open()
    job = Job(force, plots, None)
    with tempfile.TemporaryDirectory() as arrays:
        points = []
        for point in itertools.product(*lists.values()):
            overrides = {**(set or {}), **dict(zip(lists, point, strict=True))}
            points.append((Problem(config, overrides, hardware).config(Path(arrays)), list(map(str, point))))
        work = partial(job.scan, list(lists), points, fitting, hardware, Path(out))
        header, *table = follow(job, work, Bar(progress, "scan"))
    rows = [
        results(dict(zip(header[len(lists) :], row[len(lists) :], strict=True)), Path(out)) for row in table
    ]
    names = [key.rsplit(".", 1)[-1] for key in lists]
    dimensions = [
        name if names.count(name) == 1 and name not in rows[0] else key
        for name, key in zip(names, lists, strict=True)
    ]
    coordinates = [
        own if all(isinstance(value, int | float) for value in own) else list(map(str, own))
        for own in lists.values()
    ]
    columns = {name: np.reshape([row[name] for row in rows], list(map(len, coordinates))) for name in rows[0]}
    return xr.Dataset(
        {name: (dimensions, own) for name, own in columns.items()},
        dict(zip(dimensions, coordinates, strict=True)),
    )


def results(cells: dict[str, str], out: Path) -> dict[str, Any]:
    """A row of `scan.csv` as values. Warns if its fit is poor."""
    row: dict[str, Any] = {
        name: text if name in TEXT_COLUMNS else float(text or "nan") for name, text in cells.items()
    }
    row["folder"] = str(out / cells["folder"])
    if cells["steps"]:
        row["steps"] = int(cells["steps"])
    if "reliable" in cells:
        row["reliable"] = cells["reliable"] == "true"
    if cells.get("reliable") == "false":
        warn(cells["warnings"].split(" | ")[-1:])
    return row


@dataclass(frozen=True)
class Convergence:
    """The relative `error` of a column's history, and its `parts`: `time`, `x`, `v` and `v_range`.

    For a target, `config` meets it with `config_error`, at `relative_work` times the steps and values.
    """

    column: str
    window: list[float]
    error: float
    parts: dict[str, float]
    warnings: list[str]
    config: dict[str, Any] | None = None
    config_error: float | None = None
    relative_work: float | None = None


def converge(
    config: ConfigLike,
    *,
    set: Overrides | None = None,
    column: str = "field_energy",
    window: Sequence[float] | None = None,
    target: float | None = None,
    progress: bool | None = None,
    **device: "Unpack[Device]",
) -> Convergence:
    """Reruns a config with each of its resolutions refined, as `vlamp converge` does, and estimates its error."""
    hardware, job = device_options(device).open(), Job(False, False, None)
    problem = Problem(config, set, hardware)
    with tempfile.TemporaryDirectory() as folder:
        # A function is sampled at least as finely as the finest run, and more where that is cheap.
        checked = problem.config(
            Path(folder), finer=8 if len(problem.grid.axes_at("species.0.initial")) == 2 else 2
        )
        report = json.loads(
            follow(
                job,
                partial(job.converge, checked, hardware, column, window, target),
                Bar(progress, "converge"),
            )
        )
    if "config" in report:
        problem.restore(report["config"])
    warn(report["warnings"])
    return Convergence(**report)
