"""The Python package. tests/run builds its module and runs this."""

import _thread
import inspect
import json
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import vlamp

ROOT = Path(__file__).parent.parent
RELEASE = ROOT / "tests/data/release_e53dffb"
CPU = {"backend": "cpu", "threads": 1}
# k: (ω, γ), the least damped roots for a Maxwellian.
LANDAU = {0.3: (1.159846, -0.012620), 0.4: (1.285057, -0.066128), 0.5: (1.415662, -0.153359)}

pytestmark = pytest.mark.filterwarnings("error::vlamp.RunWarning", "ignore:.*software adapter")


def maxwellian(v, flow=0.0, spread=1.0):
    return np.exp(-(((v - flow) / spread) ** 2) / 2) / (np.sqrt(2 * np.pi) * spread)


def landau(initial="(1 + 0.1*cos(k*x)) * maxwellian(v, 0, 1)", **more):
    return {
        "constants": {"k": 0.5},
        "x": {"length": "2*pi/k", "cells": 12},
        "species": [{"v": {"max": 8, "cells": 48}, "initial": initial}],
        "method": {"scheme": "SL4"},
        "time": {"end": 4, "dt": 0.25},
        **more,
    }


def with_vy(**more):
    velocities = {"max": 7, "cells": 14}
    initial = "(1 + 0.1*cos(k*x)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"
    species = [{"vx": velocities, "vy": velocities, "initial": initial}]
    return landau(species=species, field={"c": 5, "initial": {"Bz": 0.5}}, time={"end": 0.5}, **more)


def command(*words, cwd=None):
    program = [os.environ["VLAMP"]] if "VLAMP" in os.environ else [sys.executable, "-m", "vlamp"]
    return subprocess.run([*program, *words], check=True, capture_output=True, text=True, cwd=cwd).stdout


@pytest.mark.parametrize(
    ("config", "backend", "precision"),
    [
        (landau(), "cpu", "f64"),
        (landau(), "cpu", "f32"),
        (landau(), "gpu", "f32x2"),
        (with_vy(), "cpu", "f64"),
    ],
)
def test_python_and_the_command_agree_bit_for_bit(tmp_path, config, backend, precision):
    (tmp_path / "c.json").write_text(json.dumps(config))
    command(
        "run",
        "c.json",
        "--out",
        "a",
        "--backend",
        backend,
        "--precision",
        precision,
        "--no-plots",
        cwd=tmp_path,
    )
    device = {"backend": backend, "precision": precision}
    run = vlamp.run(config, tmp_path / "b", plots=False, **device)
    assert (run.path / "diagnostics.csv").read_bytes() == (tmp_path / "a/diagnostics.csv").read_bytes()
    xr.testing.assert_identical(run.snapshots, vlamp.open(tmp_path / "a").snapshots)

    simulation = vlamp.Simulation(tmp_path / "c.json", **device)
    simulation.advance_to(config["time"]["end"])
    last = run.diagnostics.isel(t=-1)
    assert simulation.finished
    assert simulation.diagnostics() == {name: last[name].item() for name in last.variables}


def test_the_package_brings_the_command():
    done = subprocess.run([sys.executable, "-m", "vlamp", "run"], capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "Usage: vlamp run" in done.stderr
    version = subprocess.run(
        [sys.executable, "-m", "vlamp", "--version"], capture_output=True, text=True, check=True
    )
    assert version.stdout.split() == ["vlamp", vlamp.__version__]


def test_the_five_lines_of_the_readme(tmp_path):
    script = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert len(script.splitlines()) == 5
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
    assert (tmp_path / "landau.png").stat().st_size > 10_000


def test_a_config_with_no_grid_is_chosen_for_and_has_its_error_bar(tmp_path):
    landau = "(1 + 0.1*cos(x/2)) * maxwellian(v, 0, 1)"
    config = {"x": {"length": "4*pi"}, "species": [{"initial": landau}], "time": {"end": 20}}
    run = vlamp.run(config, tmp_path / "formula", plots=False)
    assert (run.accuracy.column, run.accuracy.holds_until) == ("field_energy", 20)
    assert 0 < run.accuracy.error <= 0.01
    weak = {"species.0.initial": landau.replace("0.1", "1e-4"), "time.end": 40}
    fit = vlamp.run(config, tmp_path / "weak", set=weak, plots=False).fit((12, 40))
    assert abs(fit.rate + 0.153359) < fit.rate_error + 1e-5 < 0.01
    simulation = vlamp.Simulation(config)
    assert simulation.distribution().sizes["x"] == run.config["x"]["cells"]
    simulation.advance_to(20)
    assert simulation.diagnostics()["field_energy"] == run.diagnostics.field_energy[-1]

    config["species"] = [{"initial": wave}]
    with pytest.raises(vlamp.InputError, match="give species.0.v.max"):
        vlamp.Simulation(config)
    of_function = vlamp.run(config, tmp_path / "function", set={"species.0.v.max": 5.6}, plots=False)
    assert np.allclose(of_function.diagnostics.field_energy, run.diagnostics.field_energy, rtol=1e-4)

    stopped = vlamp.run(run.path / "config.json", tmp_path / "stopped", set={"x.cells": None}, wall_limit=0)
    assert (stopped.summary["status"], stopped.accuracy) == ("time_limit", None)
    assert vlamp.resume(stopped, plots=False).accuracy.error <= 0.01


def wave(x, v):
    return (1 + 0.1 * np.cos(x / 2)) * maxwellian(v)


def on_edges():
    x, v = np.linspace(0, 4 * np.pi, 64, endpoint=False), np.linspace(-8, 8, 401)
    return xr.DataArray(wave(x[:, None], v), {"x": x, "v": v}).T


@pytest.mark.parametrize(
    ("initial", "tolerance"),
    [
        (wave, 1e-15),
        (wave((np.arange(64)[:, None] + 0.5) * np.pi / 16, (np.arange(400) + 0.5) / 25 - 8), 1e-8),
        (on_edges(), 1e-8),
    ],
)
def test_a_function_or_an_array_is_the_initial_f(initial, tolerance):
    resolved = vlamp.Simulation(landau(initial), **CPU).config
    f = vlamp.Simulation(resolved, **CPU).distribution("electrons")
    assert f.dims == ("x", "v")
    assert abs(f - wave(f.x, f.v)).max() < tolerance
    assert (f * f.x_weight * f.v_weight).sum() == pytest.approx(4 * np.pi, rel=1e-8)


def test_a_sponge_relaxes_to_a_function():
    config = landau("maxwellian(v, 0, 1)", time={"end": 2})
    config["species"][0] |= {"sponge": 1, "sponge_target": lambda x, v: 2 * maxwellian(v)}
    simulation = vlamp.Simulation(config, **CPU)
    simulation.advance_to(2)
    f = simulation.distribution()
    assert abs(f - (2 - np.exp(-2)) * maxwellian(f.v)).max() < 1e-6


def test_a_run_from_a_function_can_be_repeated_from_its_folder(tmp_path):
    run = vlamp.run(landau(wave), tmp_path / "a", plots=False, **CPU)
    again = vlamp.run(run.path / "config.json", tmp_path / "b", plots=False, **CPU)
    xr.testing.assert_identical(run.diagnostics, again.diagnostics)
    # Both counts of points divide into cells of degree 5 too.
    for changes in ({"method.degree": 5}, {"species.0.v": {"max": 10, "cells": 60}}):
        f = vlamp.Simulation(run.config, set=changes, **CPU).distribution()
        assert abs(f - wave(f.x, f.v)).max() < 1e-4


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_new_f_brings_the_field_of_its_charge(backend):
    simulation = vlamp.Simulation(landau("maxwellian(v, 0, 1)"), backend=backend)
    simulation.advance_to(1)
    simulation.set_distribution(0, wave)
    field = simulation.fields().Ex
    assert abs(field + 0.2 * np.sin(field.x / 2)).max() < 1e-5
    simulation.advance_to(3)
    fresh = vlamp.Simulation(landau(), backend=backend)
    fresh.advance_to(2)
    assert abs(simulation.distribution() - fresh.distribution()).max() < 1e-7
    assert simulation.diagnostics()["t"] == 3


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (np.ones((192, 48)), r"expected the shape \(48, 192\)"),
        (np.ones(48 * 192), "expected the shape"),
        (np.ones((48, 192), complex), "dtype complex128"),
        (np.full((48, 192), "1"), "dtype <U1"),
        ([[1, 2], [3]], "array of real numbers"),
        (None, "dtype object"),
        (np.where(np.eye(48, 192, 3), np.nan, 1), r"element \[0, 3\] is nan"),
        (np.ma.masked_equal(np.eye(48, 192), 1), "masked"),
        (np.full((48, 192), 1e300), "too much"),
        (lambda x, v: np.ones(7), "the function gave the shape"),
        (on_edges(), "not the Gauss points"),
        (on_edges().rename(v="w"), "expected the dimensions"),
    ],
)
def test_a_bad_f_is_refused_and_changes_nothing(f, message):
    simulation = vlamp.Simulation(landau(), **CPU)
    simulation.step()
    before = simulation.distribution()
    with pytest.raises(vlamp.InputError, match=message):
        simulation.set_distribution(0, f)
    xr.testing.assert_identical(simulation.distribution(), before)


@pytest.mark.parametrize(
    ("config", "options", "error", "message"),
    [
        (landau(metod={}), {}, vlamp.InputError, "method"),
        (landau(time={"end": np.nan}), {}, vlamp.InputError, "time.end: expected a finite"),
        (landau(field={"drive": np.sin}), {}, vlamp.InputError, "only an initial f or field"),
        (landau(np.ones(5)), {}, vlamp.InputError, r"over \('x', 'v'\)"),
        (landau(lambda x, v: x + v * np.inf), {}, vlamp.InputError, "must be finite"),
        (landau(lambda v, x: wave(x, v)), {}, vlamp.InputError, r"must take \(x, v\)"),
        (landau(), {"set": {"constants.K": 1}}, vlamp.InputError, "`set`"),
        (landau(lambda x, v: 1 / 0), {}, ZeroDivisionError, "division"),
        (landau(), {"backend": "tpu"}, vlamp.InputError, "cpu or gpu"),
        (landau(), {"threads": -1}, vlamp.InputError, "threads"),
        (landau(), {"precison": "f32"}, TypeError, "precison"),
        (landau(), {"set": {"x.cells": 10**7, "species.0.v.cells": 10**7}}, vlamp.InputError, "fewer cells"),
        ("absent.json", {}, vlamp.InputError, "absent.json"),
        (3, {}, TypeError, "a dict or a path"),
    ],
)
def test_bad_input_raises(config, options, error, message):
    with pytest.raises(error, match=message):
        vlamp.Simulation(config, **options)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (landau(time={"end": 4, "dt": 4}), "time.dt"),
        (landau(lambda x, v: (1 + 0.1 * np.cos(0.4 * x)) * maxwellian(v)), "not periodic"),
        (landau(lambda x, v: maxwellian(v) + 0.1 * maxwellian(abs(v), 3.01, 0.005)), "too sharply in v"),
    ],
)
def test_warnings_point_at_the_callers_line(tmp_path, config, message):
    for start in (vlamp.Simulation, lambda config: vlamp.run(config, tmp_path, plots=False)):
        with pytest.warns(vlamp.RunWarning) as heard:
            start(config)
        assert any(message in str(own.message) and own.filename == __file__ for own in heard)


def interrupt(work):
    """Only a thread that gets the GIL can send this Ctrl-C, and only Ctrl-C ends the work."""
    # A background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=lambda: (time.sleep(1), _thread.interrupt_main())).start()
    with pytest.raises(KeyboardInterrupt):
        work()


ENDLESS = landau("maxwellian(v, 0, 1)", time={"end": 1e8, "dt": 0.25}, output={"diagnostics_every": 100})


def test_ctrl_c_leaves_a_simulation_usable():
    simulation = vlamp.Simulation(ENDLESS, **CPU)
    interrupt(lambda: simulation.advance_to(1e8))
    reached = simulation.time
    simulation.advance_to(reached + 1)
    assert reached > 0 and simulation.diagnostics()["t"] == reached + 1


def test_ctrl_c_leaves_a_run_to_resume(tmp_path):
    interrupt(lambda: vlamp.run(ENDLESS, tmp_path, plots=False, **CPU))
    summary = vlamp.open(tmp_path).summary
    assert summary["status"] == "interrupted"
    run = vlamp.resume(tmp_path, set={"time.end": summary["time"] + 1}, plots=False)
    assert (run.summary["status"], run.summary["steps"]) == ("done", summary["steps"] + 4)


def test_a_progress_bar_shows_when_asked_for(tmp_path, capsys):
    vlamp.run(ENDLESS, tmp_path / "quiet", wall_limit=0.5, plots=False, **CPU)
    assert capsys.readouterr().err == ""
    vlamp.run(ENDLESS, tmp_path / "shown", wall_limit=2, plots=False, progress=True, **CPU)
    assert re.search(r"shown: +0%", capsys.readouterr().err)


def test_snapshots_have_coordinates_and_load_lazily(tmp_path):
    config = landau(output={"snapshots": [0, 2, 4]})
    ions = {"name": "ions", "charge": 1, "mass": 4, "v": {"max": 4, "cells": 30}}
    config["species"].append({**ions, "initial": "maxwellian(v, 0, 0.5)"})
    snapshots = vlamp.run(config, tmp_path, plots=False, **CPU).snapshots
    assert list(snapshots.t) == [0, 2, 4] and snapshots.f_ions.dims == ("t", "x", "v_ions")
    max((tmp_path / "snapshots").iterdir()).unlink()
    first = snapshots.sel(t=0)
    assert abs(first.f_electrons - wave(first.x, first.v)).max() < 1e-5
    assert abs(first.f_ions - maxwellian(first.v_ions, 0, 0.5)).max() < 1e-4
    with pytest.raises(FileNotFoundError):
        snapshots.f_electrons.sel(t=4).load()


@pytest.mark.parametrize(("backend", "scheme"), [("cpu", "SL4"), ("gpu", "4"), ("cpu", "1"), ("gpu", "1")])
def test_the_history_has_the_moments_of_f(tmp_path, backend, scheme):
    initial = "(1 + 0.1*cos(k*x)) * (0.8*maxwellian(v, 0, 1) + 0.2*maxwellian(v, 2, 1))"
    settings = {
        "species.0.mass": 3,
        "species.0.v.max": 10,
        "method.scheme": scheme,
        "field.background_current": True,
    }
    config = landau(initial, time={"end": 0.02, "dt": 0.005}, output={"fields_every": 0.01})
    fields = vlamp.run(config, tmp_path, set=settings, plots=False, backend=backend).fields
    assert np.allclose(fields.t, [0, 0.01, 0.02])
    start, density = fields.sel(t=0), 1 + 0.1 * np.cos(fields.x / 2)
    expected = {
        "Ex": -0.2 * np.sin(fields.x / 2),
        "potential": -0.4 * np.cos(fields.x / 2),
        "density_electrons": density,
        "flow_electrons": 0.4,
        "temperature_electrons": 3 * (1 + 0.8 * 0.2 * 2**2),
        "heat_flux_electrons": 1.5 * density * 0.8 * 0.2 * 0.6 * 2**3,
    }
    assert set(start) == set(expected)
    for name, values in expected.items():
        assert abs(start[name] - values).max() < 2e-5, name


def test_the_ridge_of_a_noisy_maxwellian_lies_on_landaus_roots(tmp_path):
    config = landau("(1 + 1e-7*noise(k*x, 5, 3)) * maxwellian(v, 0, 1)", output={"fields_every": 0.25})
    settings = {"constants.k": 0.1, "x.cells": 16, "species.0.v.cells": 160, "time.end": 100}
    run = vlamp.run(config, tmp_path, set=settings, **CPU)
    power = vlamp.spectrum(run.fields.Ex)
    width = float(power.omega[1] - power.omega[0])
    for k, (frequency, _) in LANDAU.items():
        peak = float(power.sel(k=k, method="nearest", tolerance=1e-9).idxmax("omega"))
        print(f"k = {k}: {(abs(peak) - frequency) / width:+.2f} bins of {width:.3f}")
        assert abs(abs(peak) - frequency) < width
    assert {"x_t.png", "omega_k.png"} <= {path.name for path in (tmp_path / "plots").iterdir()}


def test_a_history_that_xarray_has_saved_is_the_users(tmp_path):
    config = landau(output={"fields_every": 1, "plots": False})
    history = vlamp.run(config, tmp_path / "a", **CPU).fields.load()
    (tmp_path / "b").mkdir()
    for folder in (tmp_path / "a", tmp_path / "b"):
        (folder / "fields.nc").unlink(missing_ok=True)
        history.assign(square=history.Ex**2).to_netcdf(folder / "fields.nc", engine="scipy")
        saved = (folder / "fields.nc").read_bytes()
        with pytest.raises(vlamp.InputError, match="did not write"):
            vlamp.run(config, folder, force=True, **CPU)
        vlamp.run(landau(), folder, force=True, plots=False, **CPU)
        assert (folder / "fields.nc").read_bytes() == saved


def test_a_spectrum_has_the_direction_and_the_power_of_a_wave():
    t, x = (
        xr.DataArray(np.arange(200) * np.pi / 10, dims="t"),
        xr.DataArray(np.arange(32) * np.pi / 16, dims="x"),
    )
    power = vlamp.spectrum((3 * np.cos(2 * x + 1.5 * t)).assign_coords(t=t, x=x))
    peak = power.isel(power.argmax(...))
    assert [peak.item(), peak.omega.item(), peak.k.item()] == pytest.approx([9, -1.5, 2], rel=1e-3)


def test_a_scan_fits_landaus_roots_and_skips_what_is_done(tmp_path):
    config = landau("(1 + 1e-5*cos(k*x)) * maxwellian(v, 0, 1)", time={"end": 30, "dt": 0.25})
    values = {"constants.k": np.array(list(LANDAU)), "species.0.v.cells": [96]}
    found = vlamp.scan(config, values, tmp_path, fit=(10, 30), **CPU)
    assert found.rate.dims == ("k", "cells") and found.reliable.all()
    assert np.allclose(np.hstack([found.frequency, found.rate]), list(LANDAU.values()), atol=2e-5, rtol=0)
    files = [Path(folder, "checkpoint.bin") for folder in found.folder.values.flat]
    stamps = [file.stat().st_mtime_ns for file in files]
    xr.testing.assert_identical(vlamp.scan(config, values, tmp_path, fit=(10, 30), **CPU), found)
    assert stamps == [file.stat().st_mtime_ns for file in files]
    with pytest.raises(vlamp.InputError, match="another config.*force"):
        vlamp.scan(config, values, tmp_path, set={"method.degree": 4}, **CPU)
    fit = vlamp.fit(found.folder.sel(k=0.5).item(), (10, 30))
    assert sorted(wave.frequency for wave in fit.waves[:2]) == pytest.approx([-1.415662, 1.415662], abs=2e-5)
    with pytest.warns(vlamp.RunWarning, match="a poor fit"):
        assert not vlamp.fit(found.folder.sel(k=0.5).item(), (0, 3)).reliable


def test_a_scan_is_the_commands_and_can_be_moved(tmp_path):
    config, values = landau(wave), {"method.degree": [2, 3]}
    first = vlamp.scan(config, values, tmp_path / "a", **CPU)
    table = (tmp_path / "a" / "scan.csv").read_text().splitlines()
    assert table[0].startswith("method.degree,status,steps") and table[2].startswith("3,done,16,")
    (tmp_path / "a").rename(tmp_path / "b")
    stamp = (tmp_path / "b/method.degree=2/checkpoint.bin").stat().st_mtime_ns
    assert (vlamp.scan(config, values, tmp_path / "b", **CPU).energy_drift == first.energy_drift).all()
    assert (tmp_path / "b/method.degree=2/checkpoint.bin").stat().st_mtime_ns == stamp
    # Every run is checked before the first is made.
    with pytest.raises(vlamp.InputError, match="field.drive"):
        vlamp.scan(config, {"field.drive": ["0", "log(1 - t)"]}, tmp_path / "c", **CPU)
    assert not (tmp_path / "c").exists()


def test_a_new_f_at_the_start_keeps_a_field_from_a_function():
    simulation = vlamp.Simulation(
        with_vy(), set={"field.initial.Bz": lambda x: 0.5 + 0.1 * np.cos(x / 2)}, **CPU
    )
    before = simulation.fields().Bz
    simulation.set_distribution(0, simulation.distribution())
    assert (simulation.fields().Bz == before).all()


def test_a_simulation_that_is_only_looked_at_still_warns():
    simulation = vlamp.Simulation(landau(), set={"field.drive": "3*sin(x/2 - 3*t)", "time.dt": 0.1}, **CPU)
    simulation.advance_to(4)
    with pytest.warns(vlamp.RunWarning, match="velocity grid|resolves"):
        simulation.fields()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("threads", "status"), [(1, 0), (2, 7)])
def test_a_forked_child_steps_or_raises_at_once(threads, status):
    simulation = vlamp.Simulation(landau(), set={"x.cells": 128}, backend="cpu", threads=threads)
    simulation.step()

    def work():
        try:
            simulation.step()
        except vlamp.RunError as error:
            os._exit(7 if "forked" in str(error) else 1)

    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == status


def test_a_killed_run_says_so(tmp_path):
    run = vlamp.run(landau(), tmp_path, plots=False, **CPU)
    (tmp_path / "summary.json").write_text(json.dumps({**run.summary, "status": "running"}))
    assert run.summary["status"] == "killed"


def test_the_python_api_of_release_e53dffb_remains():
    for name, parameters in json.loads((RELEASE / "python.json").read_text()).items():
        item = vlamp
        for part in name.split("."):
            item = getattr(item, part)
        if parameters is not None:
            now = [
                [own.name, own.kind.name, *([] if own.default is own.empty else [own.default])]
                for own in inspect.signature(item).parameters.values()
            ]
            by_place = [own for own in parameters if own[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[: len(by_place)] == by_place and all(own in now for own in parameters), name


def test_what_release_e53dffb_stored_opens_in_python(tmp_path):
    run = vlamp.open(RELEASE / "maxwell")
    assert run.fields.Bz.shape == (3, 4) and run.snapshots.projection_vx_vy_electrons.shape == (1, 4, 4)
    assert run.diagnostics.sizes["t"] == 5 and run.summary["status"] == "done"
    # This scan names its array by the place where it was made.
    shutil.copytree(RELEASE / "python_scan", tmp_path, dirs_exist_ok=True)
    f = np.load(next(tmp_path.glob("*/initial/*.npy")))
    config = {
        "x": {"length": "2*pi", "cells": 2},
        "species": [{"v": {"max": 6, "cells": 8}, "initial": f}],
        "method": {"scheme": "SL2"},
        "time": {"end": 0.2, "dt": 0.1},
        "output": {"snapshots": []},
    }
    before = (tmp_path / "method.degree=2/checkpoint.bin").read_bytes()
    assert vlamp.scan(config, {"method.degree": [2]}, tmp_path, **CPU).status.item() == "done"
    assert (tmp_path / "method.degree=2/checkpoint.bin").read_bytes() == before


def test_converge_gives_what_the_command_does(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(landau()))
    expected = json.loads(command("converge", tmp_path / "c.json", "--json", "--backend", "cpu"))
    found = vlamp.converge(landau(), **CPU)
    assert (found.error, found.parts) == (expected["error"], expected["parts"])
    cheap = vlamp.converge(landau(wave), target=1e-2, **CPU)
    assert cheap.error == pytest.approx(found.error, rel=0.1)
    assert cheap.config["species"][0]["initial"] is wave and cheap.config_error <= 1e-2


def test_a_run_starts_from_another(tmp_path):
    whole = vlamp.run(landau(), tmp_path / "whole", plots=False, **CPU)
    first = vlamp.run(landau(), tmp_path / "first", set={"time.end": 2}, plots=False, **CPU)
    finer = {"time.end": 2, "x.cells": 17, "method.degree": 4}
    second = vlamp.run(landau(), tmp_path / "second", set=finer, start_from=first, plots=False, **CPU)
    assert second.diagnostics.mode_1[-1].item() == pytest.approx(
        whole.diagnostics.mode_1[-1].item(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "low", "high"), [("dispersion", 0, 1e-3), ("echo", 59, 62), ("bernstein", 0, 1)]
)
def test_an_example_ends_in_its_known_figure(tmp_path, name, low, high):
    script = [sys.executable, "-W", "error::UserWarning", ROOT / "examples" / f"{name}.py"]
    printed = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True, cwd=tmp_path).stdout
    assert low <= float(printed.split()[-1]) <= high
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000


def test_the_pressure_tensor_and_the_temperatures_along_and_across_an_oblique_b(tmp_path):
    initial = (
        "maxwellian(0.6*vx + 0.8*vy, 0, 1) * maxwellian(0.6*vy - 0.8*vx, 0, 2^0.5) * maxwellian(vz, 0, 2^0.5)"
    )
    grid = {"max": 10, "cells": 30}
    config = {
        "x": {"length": 1, "cells": 2},
        "species": [{"name": "e", "vx": grid, "vy": grid, "vz": grid, "initial": initial}],
        "field": {"initial": {"Bx": 0.3, "By": 0.4}},
        "method": {"basis": "lagrange"},
        "time": {"end": 0.1},
        "output": {"snapshots": [0], "fields_every": 0.1, "plots": False},
    }
    run = vlamp.run(config, out=tmp_path / "cube", backend="cpu")
    start = run.fields.isel(t=0)
    exact = {
        "temperature_parallel": 1,
        "temperature_perpendicular": 2,
        "pressure_xy": -0.48,
        "pressure_zz": 2,
    }
    assert all(abs(start[f"{name}_e"] - value).max() < 1e-6 for name, value in exact.items())
    assert run.snapshots.projection_vy_vz_e.ndim == 3


def test_points_from_a_function_to_their_snapshots(tmp_path):
    """The samples of a snapshot lie between the points, and wrap around the box."""

    def initial(x, vx, vy):
        return (1 + 0.3 * np.sin(x)) * np.exp(-((vx - 0.5) ** 2 + vy**2) / 2) / (2 * np.pi)

    grid = {"max": 7, "cells": 48}
    config = {
        "x": {"length": "2*pi", "cells": 20},
        "species": [{"name": "e", "vx": grid, "vy": grid, "initial": initial}],
        "method": {"basis": "lagrange"},
        "time": {"end": 0.1},
        "output": {
            "snapshots": [0],
            "snapshot_points": [27, 31],
            "snapshot_whole_f": True,
            "fields_every": 0.1,
        },
    }
    run = vlamp.run(config, out=tmp_path / "plane", backend="cpu")
    f = run.snapshots["f_e"].isel(t=0)
    assert f.shape == (27, 31, 31)
    assert abs(f - initial(*(f[axis] for axis in f.dims))).max() < 1e-6
    assert abs(run.fields.Ex.isel(t=0) - 0.3 * np.cos(run.fields.x)).max() < 1e-8

    config["field"] = {"background_current": True}
    config["species"] = [{"name": "e", "v": grid, "initial": lambda x, v: initial(x, v, 0)}]
    f = vlamp.run(config, out=tmp_path / "line", backend="cpu").snapshots["f_e"].isel(t=0)
    assert abs(f - initial(*(f[axis] for axis in f.dims), 0)).max() < 1e-6
