"""Solve the preset landau_4d in plain JAX, as a peer against which to time vlamp.

    pip install -r benches/requirements.txt    # for an NVIDIA card, add "jax[cuda12]"
    python benches/jax_peer.py --vlamp target/release/vlamp

The problem is strong Landau damping of electrons in 2D2V, in a periodic box with fixed ions:

    df/dt + v . grad_x f - E . grad_v f = 0,    div E = 1 - n,    curl E = 0

The method is that of ADEPT (https://github.com/ergodicio/adept). A step is split into streams, which
shift f in space, and kicks, which shift it in velocity. Each shift is a phase in Fourier space.
A weak filter in velocity shares the kick's transforms.

The error is the relative L2 error of the field energy from t = 10 to 20, as in docs/performance.md.
The defaults are about the cheapest settings that reach vlamp's error of 4.4e-4.
On the CPU both solvers use every core that they may. `taskset -c 0` holds both to one.
"""

import argparse
import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import partial
from operator import attrgetter
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
PRESET = ROOT / "configs" / "landau_4d.json"
REFERENCE = ROOT / "tests" / "data" / "landau_4d_field_energy.txt"
REFERENCE_INTERVAL = 1 / 3

# The preset's problem, in Debye lengths and inverse plasma frequencies.
LENGTH = 4 * math.pi
AMPLITUDE = 0.5
END = 20

# The error counts the steps that end on a time of the reference, from ERROR_FROM on.
ERROR_FROM = 10
FEWEST_SAMPLES = 10


@dataclass(frozen=True)
class Splitting:
    """Fractions of a step, taken in turns. A kick has the first turn and the last."""

    kicks: tuple[float, ...]
    streams: tuple[float, ...]


def nystrom() -> Splitting:
    """SRKN6b of Blanes and Moan (2002), of fourth order, as in src/scheme/splitting.rs."""
    a = (0.245298957184271, 0.60487266571108)
    b = (0.0829844064174052, 0.396309801498368, -0.0390563049223486)
    middle = 0.5 - sum(a)
    return Splitting(kicks=(*b, 1 - 2 * sum(b), *b[::-1]), streams=(*a, middle, middle, *a[::-1]))


SPLITTINGS = {"nystrom": nystrom(), "strang": Splitting(kicks=(0.5, 0.5), streams=(1.0,))}


@dataclass(frozen=True)
class Settings:
    """The peer's resolution. Both axes of space are alike, and so are both of velocity."""

    x_points: int = 16
    v_points: int = 80
    v_max: float = 5.4
    dt: float = 2 / 3
    splitting: str = "nystrom"
    precision: str = "f64"
    filtered: bool = True


@dataclass(frozen=True)
class Result:
    """One solver's run to t = END. `grid` counts the points along x, y, vx and vy."""

    device: str
    precision: str
    grid: list[int]
    steps: int
    error: float
    step_seconds: float

    @property
    def values_per_second(self) -> float:
        """Values of f advanced by a whole step, however many stages that has."""
        return math.prod(self.grid) * self.steps / self.step_seconds


def centres(points: int, low: float, high: float) -> Reals:
    return low + (high - low) * (np.arange(points, dtype=np.float64) + 0.5) / points


def wavenumbers(points: int, period: float) -> tuple[jax.Array, jax.Array]:
    """Those of the two axes of rfft2, which keeps half of the second."""
    k = 2 * np.pi * np.fft.fftfreq(points, period / points)
    if points % 2 == 0:
        # The Nyquist mode has no sine to be shifted into. Leaving it at rest keeps f real.
        k[points // 2] = 0
    return jnp.asarray(k), jnp.asarray(k[: points // 2 + 1])


def velocity_filter(points: int) -> jax.Array:
    """The factor exp(-(k / k_max)^16) by which each kick damps the modes in velocity, as fft orders them.

    Filaments finer than the grid would otherwise recur as a false field. A stronger filter, such as that
    of Hou and Li, also removes filaments that return as true echoes, and so needs more points.
    """
    return jnp.asarray(np.exp(-((2 * np.fft.fftfreq(points)) ** 16)))


def initial_state(settings: Settings) -> Reals:
    """f[x, y, vx, vy] at t = 0."""
    ripple = AMPLITUDE * np.cos(2 * np.pi * centres(settings.x_points, 0, LENGTH) / LENGTH)
    v = centres(settings.v_points, -settings.v_max, settings.v_max)
    maxwellian = np.exp(-(v**2) / 2) / math.sqrt(2 * math.pi)
    f: Reals = np.multiply.outer(1 + np.add.outer(ripple, ripple), np.outer(maxwellian, maxwellian))
    return f


def advance(settings: Settings, steps: int, f: jax.Array) -> jax.Array:
    """Takes the steps from f[x, y, vx, vy]. Returns the field energy at the start and after each."""
    nx, nv = settings.x_points, settings.v_points
    dx, dv = LENGTH / nx, 2 * settings.v_max / nv
    v = jnp.asarray(centres(nv, -settings.v_max, settings.v_max))
    kx, ky = wavenumbers(nx, LENGTH)
    kvx, kvy = wavenumbers(nv, 2 * settings.v_max)
    damping = velocity_filter(nv) if settings.filtered else jnp.ones(nv)
    k_squared = kx[:, None] ** 2 + ky**2
    # The ions cancel the mean charge, so k = 0 has no field.
    gradient_over_k_squared = (
        1j * jnp.stack(jnp.meshgrid(kx, ky, indexing="ij")) / jnp.where(k_squared > 0, k_squared, 1)
    )

    def field(density: jax.Array) -> jax.Array:
        """E[component, x, y], from Poisson's equation."""
        return jnp.fft.irfft2(gradient_over_k_squared * jnp.fft.rfft2(density), (nx, nx))

    def energy(e: jax.Array) -> jax.Array:
        return 0.5 * dx**2 * jnp.sum(e**2)

    def shifted(modes: jax.Array, first: jax.Array, second: jax.Array, points: int) -> jax.Array:
        """Multiplies the modes by a factor along each of the last two axes, and transforms back."""
        # The barrier keeps the compiler from taking a sine and a cosine for every value of f.
        first, second = jax.lax.optimization_barrier((first, second))  # type: ignore[no-untyped-call]
        return jnp.fft.irfft2(modes * first[..., :, None] * second[..., None, :], (points, points))

    def kick_and_stream(f: jax.Array, durations: jax.Array) -> tuple[jax.Array, jax.Array]:
        kick, stream = durations
        modes = jnp.fft.rfft2(f)
        # The mode 0 in velocity is the density, which so costs no pass over f.
        e = field(dv**2 * modes[:, :, 0, 0].real)
        along_vx = damping * jnp.exp(1j * kick * e[0, :, :, None] * kvx)
        along_vy = damping[: kvy.size] * jnp.exp(1j * kick * e[1, :, :, None] * kvy)
        f = shifted(modes, along_vx, along_vy, nv)
        # XLA transforms only the last axes, so a stream works on f[vx, vy, x, y].
        modes = jnp.fft.rfft2(f.transpose(2, 3, 0, 1))
        along_x = jnp.exp(-1j * stream * v[:, None, None] * kx)
        along_y = jnp.exp(-1j * stream * v[None, :, None] * ky)
        f = shifted(modes, along_x, along_y, nx)
        return f.transpose(2, 3, 0, 1), energy(e)

    # A kick changes neither the density nor E. So the last kick of a step joins the first of the next,
    # and the last of the run is not needed for the field energy.
    splitting = SPLITTINGS[settings.splitting]
    stages = len(splitting.streams)
    kicks = np.tile(splitting.kicks[:-1], steps)
    kicks[stages::stages] += splitting.kicks[-1]
    durations = settings.dt * np.column_stack([kicks, np.tile(splitting.streams, steps)])
    f, energies = jax.lax.scan(kick_and_stream, f, jnp.asarray(durations))
    return jnp.append(energies[::stages], energy(field(dv**2 * f.sum(axis=(2, 3)))))


def compiled(settings: Settings, steps: int, backend: str | None = None) -> Callable[[], tuple[Reals, float]]:
    """Compiles a run. Each call of the result gives its field energies, and its seconds of stepping."""
    double = settings.precision == "f64"
    with jax.enable_x64(double):
        f = jax.device_put(initial_state(settings), jax.devices(backend)[0]).block_until_ready()
        program = jax.jit(partial(advance, settings, steps)).lower(f).compile()

    def run() -> tuple[Reals, float]:
        with jax.enable_x64(double):
            start = time.perf_counter()
            energies = program(f).block_until_ready()
            seconds = time.perf_counter() - start
        return np.asarray(energies, dtype=np.float64), seconds

    return run


def field_energy(settings: Settings, steps: int) -> Reals:
    """The field energy at t = 0, dt, ..., steps * dt."""
    return compiled(settings, steps)()[0]


def samples(times: Reals) -> NDArray[np.bool_]:
    """Which of these times count in the error."""
    rows = times / REFERENCE_INTERVAL
    return (abs(rows - np.round(rows)) < 1e-6) & (times > ERROR_FROM - 1e-6)


def error(times: Reals, energies: Reals) -> float:
    """The relative L2 error of the field energy, against a run on 28² x 120² points."""
    counted = samples(times)
    expected = np.loadtxt(REFERENCE)[np.round(times[counted] / REFERENCE_INTERVAL).astype(int)]
    return float(np.linalg.norm(energies[counted] - expected) / np.linalg.norm(expected))


def device_name(backend: str) -> str:
    if backend != "cpu":
        return str(jax.devices(backend)[0].device_kind)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"CPU ({cores} core{'' if cores == 1 else 's'})"


def peer(settings: Settings, backend: str) -> Callable[[], Result]:
    """Compiles the peer. Each call of the result runs it to t = END."""
    steps = round(END / settings.dt)
    run = compiled(settings, steps, backend)

    def measure() -> Result:
        energies, seconds = run()
        return Result(
            device=device_name(backend),
            precision=settings.precision,
            grid=[settings.x_points] * 2 + [settings.v_points] * 2,
            steps=steps,
            error=error(np.linspace(0, END, steps + 1), energies),
            step_seconds=seconds,
        )

    return measure


def vlamp(program: str, backend: str, precision: str) -> Result:
    """Runs vlamp on the preset."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = ["--backend", backend, "--precision", precision, "--no-plots", "--quiet", "--out", name]
        status = subprocess.run(
            [program, "run", str(PRESET), *options], stdout=subprocess.DEVNULL, check=False
        ).returncode
        if status != 0 or not (folder / "summary.json").exists():
            sys.exit(f"error: {program} did not run the preset (exit status {status})")
        summary = json.loads((folder / "summary.json").read_text())
        config = json.loads((folder / "config.json").read_text())
        rows = list(csv.DictReader((folder / "diagnostics.csv").read_text().splitlines()))
    times, energies = (np.array([float(row[column]) for row in rows]) for column in ("t", "field_energy"))
    electrons = config["species"][0]
    return Result(
        device=summary["adapter"] + (", in software" if summary["software_adapter"] else ""),
        precision=summary["precision"],
        grid=[axis["cells"] for axis in (config["x"], config["y"], electrons["vx"], electrons["vy"])],
        steps=summary["steps"],
        error=error(times, energies),
        step_seconds=summary["step_seconds"],
    )


def table(results: dict[str, Result]) -> str:
    """The results side by side."""
    rows: dict[str, Callable[[Result], str]] = {
        "device": lambda result: result.device,
        "precision": lambda result: result.precision,
        "grid": lambda result: " x ".join(map(str, result.grid)),
        "steps": lambda result: str(result.steps),
        "error": lambda result: f"{result.error:.2e}",
        "seconds of stepping": lambda result: f"{result.step_seconds:.4g}",
        "million values a second": lambda result: f"{1e-6 * result.values_per_second:.1f}",
    }
    columns = [["", *rows]]
    columns += [[name, *(show(result) for show in rows.values())] for name, result in results.items()]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("   ".join(line).rstrip() for line in zip(*padded, strict=True))


def at_least(least: int, text: str) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least {least}, not {text!r}")
    return int(text)


def positive(text: str) -> float:
    try:
        value = float(Fraction(text))
    except (ValueError, ArithmeticError):
        value = 0
    if value <= 0:
        raise argparse.ArgumentTypeError(f"expected a positive number, such as 0.5 or 2/3, not {text!r}")
    return value


def time_step(text: str) -> float:
    dt = positive(text)
    if dt < 1e-4:
        raise argparse.ArgumentTypeError(f"expected at least 1e-4, not {text}")
    steps = round(END / dt)
    if not math.isclose(steps * dt, END) or samples(np.linspace(0, END, steps + 1)).sum() < FEWEST_SAMPLES:
        raise argparse.ArgumentTypeError(
            f"steps of {text} must end on t = {END}, and on at least {FEWEST_SAMPLES} of the reference's "
            f"times from t = {ERROR_FROM} on, which are 1/3 apart. Take 1/N or 2/(3N), written as a fraction"
        )
    return dt


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, usual, points = parser.add_argument, Settings(), partial(at_least, 4)
    default = " (default: %(default)s)"
    add("--x-points", type=points, default=usual.x_points, metavar="N", help="along x and y" + default)
    add("--v-points", type=points, default=usual.v_points, metavar="N", help="along vx and vy" + default)
    add("--v-max", type=positive, default=usual.v_max, metavar="V", help="in thermal speeds" + default)
    add("--dt", type=time_step, default=usual.dt, help="the step (default: %(default).3g)")
    add("--splitting", choices=SPLITTINGS, default=usual.splitting, help="of order 4 or 2" + default)
    add("--precision", choices=["f32", "f64"], default=usual.precision, help="of both solvers" + default)
    add("--no-filter", action="store_true", help="leave the finest modes in velocity undamped")
    add("--backend", choices=["cpu", "gpu"], help="of both solvers (default: gpu, if JAX has one)")
    add(
        "--repeats",
        type=partial(at_least, 1),
        default=3,
        metavar="N",
        help="runs of each solver, in turns. The fastest counts, since JAX's first also plans its transforms"
        + default,
    )
    add("--vlamp", metavar="PATH", help="also run this vlamp, on the preset's own grid and steps")
    add("--vlamp-precision", choices=["auto", "f32", "f32x2", "f64"], help="in place of --precision")
    add("--json", action="store_true", help="print JSON, for scripts")
    return parser


def main() -> None:
    parser = command_line()
    args = parser.parse_args()
    if args.vlamp is not None and shutil.which(args.vlamp) is None:
        parser.error(f"argument --vlamp: {args.vlamp!r} is not a program")
    if args.vlamp_precision and not args.vlamp:
        parser.error("argument --vlamp-precision: it needs --vlamp")
    # JAX would otherwise reserve three quarters of the card's memory, which vlamp shares.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    backend = args.backend or jax.default_backend()
    try:
        jax.devices(backend)
    except RuntimeError:
        parser.error(f'JAX has no {backend} here. For an NVIDIA card, install "jax[cuda12]"')

    settings = Settings(
        args.x_points, args.v_points, args.v_max, args.dt, args.splitting, args.precision, not args.no_filter
    )
    try:
        solvers = {"jax": peer(settings, backend)}
        if args.vlamp:
            solvers["vlamp"] = partial(vlamp, args.vlamp, backend, args.vlamp_precision or args.precision)
        rounds = [{name: run() for name, run in solvers.items()} for _ in range(args.repeats)]
    except (MemoryError, OSError, jax.errors.JaxRuntimeError) as failure:
        sys.exit(f"error: {failure}")
    results = {name: min((runs[name] for runs in rounds), key=attrgetter("step_seconds")) for name in solvers}
    ratio = results["jax"].step_seconds / results["vlamp"].step_seconds if args.vlamp else None

    if args.json:
        report = {
            name: asdict(result) | {"values_per_second": result.values_per_second}
            for name, result in results.items()
        }
        about = {"jax_version": jax.__version__, "settings": asdict(settings)}
        print(json.dumps(about | report | {"jax_over_vlamp": ratio}, indent=2))
        return
    print(f"landau_4d by JAX {jax.__version__}: {settings.splitting} splitting, v_max = {settings.v_max:g}\n")
    print(table(results))
    if ratio is not None:
        print(f"\nJAX takes {ratio:.3g} times as long as vlamp.")


if __name__ == "__main__":
    main()
