"""A page of results for each study of `simsat validate` and `simsat bench`."""

import importlib
import inspect
from collections.abc import Sequence
from datetime import datetime

from config.version import VERSION
from tools import benchmarks, validation
from tools.reference.markdown import table
from tools.studies.comparison import Comparison
from tools.studies.runner import HEADINGS, cells, choose_studies, tally

_COMMANDS = {validation.__name__: "validate", benchmarks.__name__: "bench"}


def studies() -> dict[str, str]:
    """Each study's module, by the study's name."""
    modules = choose_studies(validation, None) + choose_studies(benchmarks, None)
    return {module.rpartition(".")[2]: module for module in modules}


def results_page(module_name: str, comparisons: Sequence[Comparison]) -> str:
    """The study's docstring gives the method. It may lay out its own table, in `page_table`."""
    study = importlib.import_module(module_name)
    own_table = getattr(study, "page_table", None)
    package, _, name = module_name.rpartition(".")
    parts = [
        f"# Results: {name}",
        inspect.getdoc(study),
        f"These are the rows of `simsat {_COMMANDS[package]} --only {name} --full`, from version "
        f"{VERSION} on {datetime.now().astimezone():%Y-%m-%d}. None is from a real rig.\n"
        f"`python -m tools.reference {name}` writes this page. Do not edit it.",
        own_table(comparisons)
        if own_table
        else table([each.capitalize() for each in HEADINGS], map(cells, comparisons)),
        tally(comparisons),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
