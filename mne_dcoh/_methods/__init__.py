"""One folder for each family of methods. Importing a family registers its measures."""

import importlib
import pkgutil

# The manual lists these first; any other folder is found without being named.
_FIRST = ["mvar", "mediation", "delay"]

for _family in [*_FIRST, *(each.name for each in pkgutil.iter_modules(__path__) if each.ispkg)]:
    importlib.import_module(f"{__name__}.{_family}.measures")
