"""Distance-to-Default for every listed firm and month, by the NUS-CRI two-stage method.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grid_dtd.errors import InputError, RunError
from grid_dtd.version import __version__

if TYPE_CHECKING:
    from grid_dtd.api import calibrate, evaluate, run
    from grid_dtd.firm.estimation import fit, log_likelihood
    from grid_dtd.firm.merton import equity_value, implied_assets
    from grid_dtd.firm.portfolio import asset_correlations, joint_default_probability
    from grid_dtd.firm.simulate import simulate_firm
    from grid_dtd.firm.vasicek import fit_vasicek
    from grid_dtd.prediction.model import open_model
    from grid_dtd.settings import Settings
    from grid_dtd.store.result import open_result

# Imported on first use, so that `--help` loads no NumPy and one firm's fit loads no Dask.
_MODULES = {
    "Settings": "settings",
    "asset_correlations": "firm.portfolio",
    "calibrate": "api",
    "equity_value": "firm.merton",
    "evaluate": "api",
    "fit": "firm.estimation",
    "fit_vasicek": "firm.vasicek",
    "implied_assets": "firm.merton",
    "joint_default_probability": "firm.portfolio",
    "log_likelihood": "firm.estimation",
    "open_model": "prediction.model",
    "open_result": "store.result",
    "run": "api",
    "simulate_firm": "firm.simulate",
}

__all__ = [
    "InputError",
    "RunError",
    "Settings",
    "__version__",
    "asset_correlations",
    "calibrate",
    "equity_value",
    "evaluate",
    "fit",
    "fit_vasicek",
    "implied_assets",
    "joint_default_probability",
    "log_likelihood",
    "open_model",
    "open_result",
    "run",
    "simulate_firm",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'grid_dtd' has no attribute '{name}'")
    return getattr(import_module(f"grid_dtd.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
