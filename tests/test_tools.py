"""What vlamp writes, read by the tools that its users have. tests/run runs this."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import jsonschema
import numpy as np
import openpmd_api
import pytest
from numpy.polynomial.legendre import legval, legval2d
from openpmd_validator import check_h5
from openpmd_viewer import OpenPMDTimeSeries

ROOT = Path(__file__).parent.parent
VLAMP = os.environ["VLAMP"]
IONS = {
    "name": "He²⁺/α",
    "charge": 2,
    "mass": 4,
    "v": {"min": -3, "max": 5, "cells": 50},
    "initial": "0.5 * exp(-2*(v - 1)^2) * sqrt(2/pi)",
}


def run(folder, *settings, case="landau"):
    small = ["x.cells=24", "species.0.v.cells=64", "time.end=0.5", "output.snapshots=[0,0.5]"]
    sets = [word for setting in [*small, *settings] for word in ("--set", setting)]
    config = ROOT / "configs" / f"{case}.json"
    options = ["--out", folder, "--backend", "cpu", "--no-plots"]
    subprocess.run([VLAMP, "run", config, *options, *sets], check=True)
    return sorted((folder / "snapshots").iterdir())


def landau(x, v):
    return np.outer(1 + 0.5 * np.cos(x / 2), np.exp(-(v**2) / 2)) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("scheme", ["4F", "2"])
def test_openpmd_tools_read_the_right_f_and_field(tmp_path, scheme):
    extras = [f"species.1={json.dumps(IONS)}", "output.snapshot_coefficients=true"]
    files = run(tmp_path, f"method.scheme={scheme}", "field.model=ampere", *extras)
    for path in files:
        assert check_h5.check_file(str(path))[0] == 0
    series = OpenPMDTimeSeries(str(tmp_path / "snapshots"), backend="h5py")
    assert list(series.t) == [0, 0.5]
    f, grid = series.get_field("f_electrons", iteration=0)
    assert np.abs(f - landau(grid.x, grid.v)).max() < 2e-5
    field, grid = series.get_field("E", "x", iteration=0)
    assert np.abs(field + np.sin(grid.x / 2)).max() < 1e-5
    wave = 0.5 * np.cos(grid.x / 2)
    for name, part, exact in [("rho", None, -wave), ("J", "x", 1), ("density_electrons", None, 1 + wave)]:
        assert np.abs(series.get_field(name, part, iteration=0)[0] - exact).max() < 1e-5

    last = np.genfromtxt(tmp_path / "diagnostics.csv", delimiter=",", names=True, encoding="utf-8")[-1]
    with h5py.File(files[1]) as file:
        meshes = file[f"data/{int(last['step'])}/meshes"]
        assert meshes["f_1_He____"].attrs["species"].decode("utf-8", "strict") == IONS["name"]
        norms = 1 / (2 * np.arange(4) + 1)
        energy = 0.5 * (4 * np.pi / 24) * (file["coefficients/E"][:] ** 2 * norms).sum()
        assert energy == pytest.approx(last["field_energy"], rel=1e-13)
        # Sample 1 of 4 in x and sample 2 of 4 in v, of the cell (5, 30).
        value = legval2d(-0.25, 0.25, file["coefficients/f_electrons"][5, 30])
        assert value == pytest.approx(meshes["f_electrons"][21, 122], rel=1e-13)


@pytest.mark.parametrize(("storage", "dtype"), [("f32", np.float32), ("f16", np.float16)])
def test_small_frames(tmp_path, storage, dtype):
    files = run(tmp_path, f"output.snapshot_precision={storage}", "output.snapshot_points=[10,30]")
    assert check_h5.check_file(str(files[0]))[0] == 0
    with h5py.File(files[0]) as file:
        f = file["data/0/meshes/f_electrons"][:]
    exact = landau((np.arange(10) + 0.5) * 0.4 * np.pi, (np.arange(30) + 0.5) * 16 / 30 - 8)
    assert f.dtype == dtype
    assert np.abs(f - exact).max() < 1e-5 + np.finfo(dtype).eps / 2
    subprocess.run([VLAMP, "plot", tmp_path], check=True)


def test_a_snapshot_in_four_dimensions(tmp_path):
    def gauss(v, flow, spread):
        return np.exp(-((v - flow) ** 2) / (2 * spread**2)) / np.sqrt(2 * np.pi * spread**2)

    config = {
        "x": {"length": "4*pi", "cells": 5},
        "y": {"min": 1, "length": "5*pi", "cells": 4},
        "species": [
            {
                "mass": 2,
                "vx": {"max": 7, "cells": 12},
                "vy": {"min": -8, "max": 7, "cells": 11},
                "initial": "(1 + 0.2*cos(0.5*x + 0.4*y)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.2)",
            }
        ],
        "field": {"initial": {"Bz": "1 + sin(0.4*y)"}},
        "method": {"degree": 4},
        "time": {"end": 0},
        "output": {"snapshot_whole_f": True, "snapshot_coefficients": True, "snapshot_points": [12, 30]},
    }
    (tmp_path / "c.json").write_text(json.dumps(config))
    subprocess.run([VLAMP, "run", tmp_path / "c.json", "--out", tmp_path / "o"], check=True)
    (path,) = (tmp_path / "o" / "snapshots").iterdir()
    assert check_h5.check_file(str(path))[0] == 0
    series = openpmd_api.Series(str(path.parent / "data_%T.h5"), openpmd_api.Access.read_only)

    def read(name, part=openpmd_api.Mesh_Record_Component.SCALAR):
        mesh = series.iterations[0].meshes[name]
        values = mesh[part].load_chunk()
        series.flush()
        axes = zip(mesh.grid_global_offset, mesh.grid_spacing, values.shape, strict=True)
        return values, np.ix_(*(start + (np.arange(count) + 0.5) * step for start, step, count in axes))

    f, (x, y, vx, vy) = read("f_electrons")
    assert (
        np.abs(f - (1 + 0.2 * np.cos(0.5 * x + 0.4 * y)) * gauss(vx, 0.3, 1) * gauss(vy, -0.2, 1.2)).max()
        < 1e-4
    )
    _, (x, y) = read("rho")
    phase = 0.5 * x + 0.4 * y
    density = 1 + 0.2 * np.cos(phase)
    for key, exact in [
        (["E", "x"], -0.2 * 0.5 / 0.41 * np.sin(phase)),
        (["E", "y"], -0.2 * 0.4 / 0.41 * np.sin(phase)),
        (["phi"], -0.2 / 0.41 * np.cos(phase)),
        (["B", "z"], 1 + np.sin(0.4 * y)),
        (["J", "y"], 0.2 * density),
        (["flux_electrons", "x"], 0.3 * density),
        (["energy_electrons", "y"], 1.48 * density),
        (["density_electrons"], density),
    ]:
        assert np.abs(read(*key)[0] - exact).max() < 3e-4, key
    values, (y, vx) = read("projection_y_vx_electrons")
    assert np.abs(values - 4 * np.pi * gauss(vx, 0.3, 1)).max() < 2e-3
    values, (vx, vy) = read("projection_vx_vy_electrons")
    assert np.abs(values / (20 * np.pi**2) - gauss(vx, 0.3, 1) * gauss(vy, -0.2, 1.2)).max() < 1e-4
    with h5py.File(path) as file:
        # Sample (7, 4, 16, 15) lies in the cell (3, 1, 6, 5), at these places.
        value = file["coefficients/f_electrons"][3, 1, 6, 5]
        for place in [-0.75, 0, 0.2, 11 * 15.5 / 15 - 11]:
            value = legval(place, value)
        assert value == pytest.approx(f[7, 4, 16, 15], rel=1e-12)


def test_a_snapshot_saved_by_numpy_starts_a_run(tmp_path):
    with h5py.File(run(tmp_path / "first")[0]) as file:
        np.save(tmp_path / "f.npy", file["data/0/meshes/f_electrons"][:])
    run(tmp_path / "second", f"species.0.initial={tmp_path / 'f.npy'}")
    first, second = (
        np.genfromtxt(tmp_path / name / "diagnostics.csv", delimiter=",", names=True)["field_energy"]
        for name in ("first", "second")
    )
    assert np.abs(second / first - 1).max() < 1e-5


def test_the_example_in_the_docs(tmp_path):
    run(tmp_path / "runs" / "landau")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "output.md").read_text(), re.DOTALL)
    assert len(example.splitlines()) == 5
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert float(printed.split()[0]) == pytest.approx(4 * np.pi, rel=1e-6)


def test_the_schema_accepts_the_cases_and_catches_a_typo():
    schema = json.loads((ROOT / "docs" / "config.schema.json").read_text())
    for path in (ROOT / "configs").iterdir():
        config = json.loads(path.read_text())
        jsonschema.validate(config, schema)
        config["time"]["ned"] = 1
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(config, schema)


def test_a_scan_under_mpirun(tmp_path):
    config = ROOT / "configs" / "landau_linear.json"
    scan = [VLAMP, "scan", config, "--set", "constants.k=0.3,0.4,0.5", "--fit", "12:40"]
    scan += ["--backend", "cpu", "--no-plots", "--out"]
    subprocess.run([*scan, tmp_path / "whole"], check=True)
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--host", "localhost:2"]
    log = subprocess.check_output(
        [*mpirun, *scan, tmp_path / "ranks", "--shard", "auto"], stderr=subprocess.STDOUT, text=True
    )
    assert "[2/2] constants.k=0.5" in log
    assert "[1/1] constants.k=0.4" in log
    table = (tmp_path / "ranks" / "scan.csv").read_text()
    assert table == (tmp_path / "whole" / "scan.csv").read_text()
    assert [row["status"] for row in csv.DictReader(table.splitlines())] == ["done"] * 3


@pytest.mark.parametrize("storage", ["f64", "f32", "f16"])
def test_openpmd_api_reads_a_snapshot_unless_the_run_says_otherwise(tmp_path, storage):
    run(tmp_path, f"output.snapshot_precision={storage}", "x.min=-2*pi", "field.permittivity=4")
    series = openpmd_api.Series(str(tmp_path / "snapshots" / "data_%T.h5"), openpmd_api.Access.read_only)
    meshes = series.iterations[0].meshes
    warnings = json.loads((tmp_path / "summary.json").read_text())["warnings"]
    assert ("f_electrons" in meshes) == (storage != "f16") == ("openPMD-api" not in str(warnings))
    if storage != "f16":
        field, charge = meshes["E"]["x"].load_chunk(), meshes["rho"].load_chunk()
        series.flush()
        x = meshes["E"].grid_global_offset[0] + (np.arange(len(field)) + 0.5) * meshes["E"].grid_spacing[0]
        assert x[0] < -6
        assert np.abs(4 * field + np.sin(x / 2)).max() < 1e-5
        assert np.abs(charge + 1 + 0.5 * np.cos(x / 2)).max() < 1e-5


def preloaded(folder, source, *arguments, check=True):
    """Runs vlamp with some functions of the C library replaced."""
    headers = "".join(f"#include <{name}.h>\n" for name in ["dlfcn", "errno", "stdio", "string", "unistd"])
    (folder / "shim.c").write_text("#define _GNU_SOURCE\n" + headers + source)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "shim.so", "shim.c"], cwd=folder, check=True)
    environment = {**os.environ, "LD_PRELOAD": str(folder / "shim.so")}
    command = [VLAMP, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, check=check, capture_output=True, text=True)


linux = pytest.mark.skipif(sys.platform != "linux", reason="replaces functions of the GNU C library")
SMALL = [ROOT / "configs" / "landau_linear.json", "--backend", "cpu", "--set", "time.end=1"]


@linux
@pytest.mark.parametrize("error", ["524", "ENOSYS"])
def test_a_file_system_without_locks(tmp_path, error):
    source = f"int flock(int file, int how) {{ errno = {error}; return -1; }}"
    for arguments in [
        ["run", *SMALL, "--out", "o"],
        ["plot", "o"],
        ["scan", *SMALL, "--out", "s", "--set", "x.cells=4,5", "--no-plots"],
    ]:
        assert "warning: this file system cannot lock files" in preloaded(tmp_path, source, *arguments).stderr
    assert (tmp_path / "o" / "report.html").exists()


TRACE = r"""
static int synced(int file) {
    char link[64], path[4096] = {0};
    sprintf(link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) fprintf(stderr, "sync %s\n", path);
    return 0;
}
int fsync(int file) { return synced(file); }
int fdatasync(int file) { return synced(file); }
int rename(const char *from, const char *to) {
    fprintf(stderr, "rename %s %s\n", from, to);
    return ((int (*)(const char *, const char *))dlsym(RTLD_NEXT, "rename"))(from, to);
}
"""


@linux
def test_each_file_and_folder_reaches_the_disk(tmp_path):
    out = tmp_path / "new" / "o"
    log = preloaded(tmp_path, TRACE, "run", *SMALL, "--out", out, "-q").stderr.splitlines()
    assert {f"sync {tmp_path}", f"sync {out.parent}", f"sync {out / 'diagnostics.csv'}"} <= set(log)
    published = set()
    for index, (_, draft, target) in [(i, line.split()) for i, line in enumerate(log) if "rename" in line]:
        if draft.endswith(".tmp"):
            assert f"sync {draft}" in log[max(0, index - 4) : index], target
            assert f"sync {Path(target).parent}" in log[index:], target
            published.add(Path(target))
    files = {path for path in out.rglob("*") if path.is_file() and not path.name.endswith(".lock")}
    assert files - published == {out / "checkpoint.previous.bin", out / "twin/checkpoint.previous.bin"}


@linux
def test_a_quota_that_shows_only_on_syncing(tmp_path):
    subprocess.run([VLAMP, "run", *SMALL, "--out", tmp_path / "o", "--no-plots"], check=True)
    before = {path: path.read_bytes() for path in (tmp_path / "o").rglob("*") if path.is_file()}
    source = "int fdatasync(int file) { errno = EDQUOT; return -1; }"
    result = preloaded(tmp_path, source, "resume", "o", "--set", "time.end=2", check=False)
    assert result.returncode == 1
    assert "quota" in result.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "o").rglob("*") if path.is_file()} == before


REDIRECT = r"""
int open64(const char *path, int flags, int mode) {
    const char *name = strrchr(path, '/');
    if (!strncmp(path, "/proc/", 6) && (!strcmp(name, "/cgroup") || !strcmp(name, "/mountinfo"))) path = name + 1;
    return ((int (*)(const char *, int, int))dlsym(RTLD_NEXT, "open64"))(path, flags, mode);
}
"""


@linux
def test_the_memory_limit_of_a_job(tmp_path):
    """The limit is on the job's control group, and not on its step's or the root's."""
    (tmp_path / "cgroup").write_text("0::/job/step\n")
    (tmp_path / "mountinfo").write_text(f"30 23 0:26 / {tmp_path}/groups rw - cgroup2 cgroup2 rw\n")
    for group, limit in [("job/step", "max"), ("job", "200000000"), ("", "max")]:
        folder = tmp_path / "groups" / group
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in [("max", limit), ("current", "1000"), ("stat", "anon 1000\nfile 0")]:
            (folder / f"memory.{name}").write_text(text + "\n")
    large = ["--set", "x.cells=1000", "--set", "species.0.v.cells=2000"]
    result = preloaded(tmp_path, REDIRECT, "run", *SMALL, *large, check=False)
    assert result.returncode == 2
    assert "this job is limited to 0.20 GB" in result.stderr


def test_snapshots_keep_what_release_3ec96f1_wrote(tmp_path):
    old = ROOT / "tests" / "data" / "release_3ec96f1" / "run"
    options = ["--out", tmp_path, "--backend", "cpu", "--no-plots"]
    subprocess.run([VLAMP, "run", old / "config.json", *options], check=True)
    (path,) = (old / "snapshots").iterdir()
    with h5py.File(path) as before, h5py.File(tmp_path / "snapshots" / path.name) as now:
        names = ["/"]
        before.visit(names.append)
        assert len(names) > 15
        for name in names:
            for key in set(before[name].attrs) - {"comment", "softwareVersion"}:
                assert np.all(before[name].attrs[key] == now[name].attrs[key]), (name, key)
            if isinstance(before[name], h5py.Dataset):
                assert np.abs(before[name][:] - now[name][:]).max() < 1e-13, name


def test_the_tutorial_works_as_written(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text("utf-8")
    path = f"{Path(VLAMP).parent}{os.pathsep}{os.environ['PATH']}"
    here = {"cwd": tmp_path, "env": {**os.environ, "PATH": path, "MPLBACKEND": "agg"}}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "json":
            (tmp_path / "beams.json").write_text(block)
            continue
        program = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*program, block], check=True, capture_output=True, text=True, **here)
        assert "warning" not in done.stderr

    rows = list(csv.DictReader((tmp_path / "runs/accuracies/scan.csv").read_text().splitlines()))
    for row in rows:
        assert float(row["error"]) <= float(row["method.accuracy"])
        # The root of the dispersion relation is 0.2258442550, and transients bias the fit by 5e-7.
        assert abs(float(row["rate"]) - 0.2258442550) < float(row["rate_error"]) + 5e-7
    assert f"The rate is {float(rows[0]['rate']):.5f}." in text
    assert (tmp_path / "growth.png").stat().st_size > 5000


def test_the_gallery_has_a_picture_of_each_preset():
    listed = subprocess.run(
        [VLAMP, "init", "--list"], capture_output=True, text=True, check=True
    ).stdout.split()
    page = (ROOT / "docs/gallery.md").read_text()
    assert sorted(re.findall(r"\(gallery/(\w+)\.png\)", page)) == sorted(listed)
    assert all((ROOT / f"docs/gallery/{name}.png").exists() for name in listed)
