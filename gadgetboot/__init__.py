"""Spatial bootstrap intervals for age-length stock assessments.

Each command is a function of the same name here. They load on first use, so that importing the
package, and `gadgetboot --help`, stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gadgetboot.core.errors import GadgetbootWarning, InputError
from gadgetboot.core.version import VERSION

if TYPE_CHECKING:
    from gadgetboot.workflows.bootstrap import bootstrap
    from gadgetboot.workflows.coverage import coverage
    from gadgetboot.workflows.delta import delta
    from gadgetboot.workflows.demo import demo
    from gadgetboot.workflows.diagnose import diagnose
    from gadgetboot.workflows.draft import draft
    from gadgetboot.workflows.evaluate import evaluate
    from gadgetboot.workflows.extract import extract
    from gadgetboot.workflows.fit import fit
    from gadgetboot.workflows.ingest import ingest
    from gadgetboot.workflows.init import init
    from gadgetboot.workflows.inspect import inspect
    from gadgetboot.workflows.mcmc import mcmc
    from gadgetboot.workflows.montecarlo import montecarlo
    from gadgetboot.workflows.project import project
    from gadgetboot.workflows.report import report
    from gadgetboot.workflows.scales import scales
    from gadgetboot.workflows.simulate import simulate

__version__ = VERSION
__all__ = [
    "GadgetbootWarning",
    "InputError",
    "bootstrap",
    "coverage",
    "delta",
    "demo",
    "diagnose",
    "draft",
    "evaluate",
    "extract",
    "fit",
    "ingest",
    "init",
    "inspect",
    "mcmc",
    "montecarlo",
    "project",
    "report",
    "scales",
    "simulate",
]

# The first import of a subpackage binds its name here, and `report` must be the function.
import_module("gadgetboot.report")
del globals()["report"]


def __getattr__(name: str) -> Any:
    """Load a public function from the workflow module of the same name."""
    if name not in __all__:
        raise AttributeError(f"module 'gadgetboot' has no attribute {name!r}")
    return getattr(import_module(f"gadgetboot.workflows.{name}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
