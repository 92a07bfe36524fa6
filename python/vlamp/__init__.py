"""An energy-conserving solver for the Vlasov equation, on any GPU and on the CPU.

A config is a dict, or the path of a JSON file. `Simulation` steps one in memory, and `run` does what the command
`vlamp run` does. Results are xarray objects.

    >>> run = vlamp.run(vlamp.preset("landau_linear"), out="runs/linear")
    >>> run.diagnostics.field_energy.plot(yscale="log")
    >>> run.fit((12, 40)).rate
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION, InputError, RunError

if TYPE_CHECKING:
    from ._config import preset
    from ._progress import RunWarning
    from ._results import Accuracy, Fit, Run, Wave, fit, open, spectrum
    from ._simulation import Simulation
    from ._studies import Convergence, converge, resume, run, scan
else:
    # The command should not wait for xarray to load.
    def __getattr__(name: str) -> object:
        for module in ("_config", "_progress", "_results", "_simulation", "_studies") * (name in __all__):
            if found := vars(import_module(f".{module}", __name__)).get(name):
                return globals().setdefault(name, found)
        raise AttributeError(f"module 'vlamp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__version__ = VERSION
__all__ = [
    "Accuracy",
    "Convergence",
    "Fit",
    "InputError",
    "Run",
    "RunError",
    "RunWarning",
    "Simulation",
    "Wave",
    "converge",
    "fit",
    "open",
    "preset",
    "resume",
    "run",
    "scan",
    "spectrum",
]
