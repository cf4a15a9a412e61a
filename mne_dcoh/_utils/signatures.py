"""Signatures that print as they are written, a parameter to a line; their types stay objects."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from typing import Any


def print_as_written(things: Iterable[Any]) -> None:
    """Give such signatures to these functions, and to the public members of modules and classes."""
    for thing in things:
        if inspect.ismodule(thing):
            print_as_written(getattr(thing, name) for name in thing.__all__)
        elif inspect.isclass(thing):
            names = (name for name in vars(thing) if name[0] != "_" or name == "__init__")
            print_as_written(getattr(thing, name) for name in names)
        elif inspect.isfunction(function := getattr(thing, "__func__", thing)):
            found = inspect.signature(function)
            parameters = [
                _Parameter(each.name, each.kind, default=each.default, annotation=each.annotation)
                for each in found.parameters.values()
            ]
            for each in parameters:
                each.function = function
            vars(function)["__signature__"] = _Signature(
                parameters, return_annotation=found.return_annotation
            )


class _Parameter(inspect.Parameter):
    function: Any = None

    def __str__(self) -> str:
        """Python expands an alias where it is used, so its name is read from the source."""
        if self.annotation is self.empty:
            return super().__str__()
        hint = _short(self.annotation)
        with suppress(OSError, TypeError):  # no source, as for a dataclass
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(self.function)))):
                if isinstance(node, ast.arg) and node.arg == self.name and node.annotation:
                    hint = ast.unparse(node.annotation).strip("'")
                    break
        name, _, default = str(self.replace(annotation=self.empty)).partition("=")
        return f"{name}: {hint}" + (default and f" = {default}")


class _Signature(inspect.Signature):
    def format(self, **_: Any) -> str:  # what pydoc calls from Python 3.13 on
        plain = [inspect.Parameter(each.name, each.kind) for each in self.parameters.values()]
        words = str(inspect.Signature(plain))[1:-1].split(", ")  # with the markers * and /
        lines = [str(self.parameters.get(word.lstrip("*"), word)) for word in words]
        inside = words[0] if words in ([""], ["self"]) else "\n    " + ",\n    ".join(lines) + ",\n"
        returned = self.return_annotation
        return f"({inside})" + ("" if returned is self.empty else f" -> {_short(returned)}")

    __str__ = format


def _short(hint: Any) -> str:
    return re.sub(
        r"\w[\w.]*\.|~", "", hint if isinstance(hint, str) else inspect.formatannotation(hint)
    )
