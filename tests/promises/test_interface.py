"""What released versions promised: their names and their signatures."""

import ast
import doctest
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
import typing
from pathlib import Path
from typing import Any

import mne
import pytest
import xarray as xr

import mne_dcoh

from .. import every

HERE = Path(__file__).parents[1]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def described(name, thing):
    """Yield each public name with its signature, and the object itself."""
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from described(f"{name}.{member}", getattr(thing, member))
        return
    has_signature = inspect.isroutine(thing) or (
        inspect.isclass(thing) and not issubclass(thing, Warning)
    )
    yield name + (signature(thing) if has_signature else ""), thing
    if inspect.isclass(thing):
        for member in (each for each in vars(thing) if not each.startswith("_")):
            yield from described(f"{name}.{member}", getattr(thing, member))


PUBLIC = dict([*described("mne_dcoh", mne_dcoh), *list(described(".dcoh", xr.DataArray.dcoh))[1:]])


def listed():
    methods = [f"method {name}({options})" for name, options in every.TABLE["options"].items()]
    return [*PUBLIC, *methods]


def parameters(line):
    """Read a line of the record as a name and its parameters; a method's are its options."""
    name, _, rest = line.partition("(")
    scope = {"inf": float("inf")}
    exec(f"def function({rest or ')'}: pass", scope)
    return name, inspect.signature(scope["function"]).parameters


TODAY = dict(map(parameters, listed()))
# Released defaults that gave wrong results. Passing them still works.
CORRECTED = {"excess": [False]}


def breaks(old, new):
    """Yield the ways in which a call that suits the old parameters could fail with the new."""
    for position, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if now is None or was.default not in (now.default, was.empty, *CORRECTED.get(name, ())):
            yield f"{name} is gone, or has another default"
        elif was.kind == was.POSITIONAL_OR_KEYWORD and (now.kind, list(new).index(name)) != (
            was.kind,
            position,
        ):
            yield f"{name} has moved"
    for name in new.keys() - old.keys():
        if new[name].default is new[name].empty and new[name].kind != new[name].VAR_KEYWORD:
            yield f"{name} is new and required"


@pytest.mark.parametrize("line", (HERE / "public_api.txt").read_text().splitlines())
def test_what_was_released_is_still_there(line):
    name, old = parameters(line)
    new = TODAY[name]
    assert set(old) <= set(new) if name.startswith("method ") else not list(breaks(old, new))


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("a, b=1, d=0, *, c=2, e=3", False),
        ("a, b=1, c=2", False),
        ("a, d=0, b=1, *, c=2", True),
        ("a, b=0, *, c=2", True),
        ("a, b=1", True),
        ("a, *, b=1, c=2", True),
        ("a, b=1, *, c=2, d", True),
    ],
)
def test_signatures_may_grow_but_not_change(new, broken):
    assert any(breaks(parameters("f(a, b=1, *, c=2)")[1], parameters(f"f({new})")[1])) == broken


@pytest.mark.parametrize(
    "name",
    [name for name in PUBLIC if inspect.isroutine(PUBLIC[name])],
    ids=lambda name: name.split("(")[0],
)
def test_help_describes_every_argument_and_types_are_real(name):
    function = PUBLIC[name]
    text, found = inspect.getdoc(function), inspect.signature(function)
    described = {
        word for line in re.findall(r"^([\w, ]+) : ", text, re.M) for word in line.split(", ")
    }
    assert "%(" not in text
    assert found.return_annotation not in (Any, found.empty)
    for each in found.parameters.values():
        if each.kind == each.VAR_KEYWORD:
            for keywords in typing.get_args(each.annotation):
                assert set(keywords.__annotations__) <= described
        elif each.name not in ("self", "cls"):
            assert each.name in described
            assert each.annotation not in (Any, each.empty)


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if callable(PUBLIC[name])], ids=lambda name: name.split("(")[0]
)
def test_help_fits_the_screen_and_has_an_example(name):
    thing, forms = PUBLIC[name], [PUBLIC[name]]
    if "(self" in name:  # pydoc adds to the signature of a bound method
        model = mne_dcoh.simulate.system("ding2006")
        owner = xr.DataArray().dcoh if name.startswith(".dcoh") else model
        forms.append(getattr(owner, thing.__name__))
    indent = 8 if inspect.isclass(thing) else 4
    for each in forms:
        lines = pydoc.render_doc(each, renderer=pydoc.plaintext).splitlines()
        assert not [line for line in lines if len(line) > 100 + indent]
    if inspect.isroutine(thing):
        section = inspect.getdoc(thing).partition("\nExamples\n--------\n")[2]
        code = "".join(each.source for each in doctest.DocTestParser().get_examples(section))
        assert f"{'.dcoh' * name.startswith('.dcoh')}.{thing.__name__}(" in code
        assert pickle.loads(pickle.dumps(thing)) == thing


def test_a_signature_prints_as_it_is_written_and_holds_real_types():
    found = inspect.signature(mne_dcoh.check_data)
    assert str(found) == "(\n    inst: Data,\n    **arguments: Unpack[DataArguments],\n) -> Dataset"
    assert "\n    *,\n    sfreq: float | None = None,\n" in str(
        inspect.signature(mne_dcoh.connectivity)
    )
    assert xr.DataArray in typing.get_args(found.parameters["inst"].annotation)
    assert typing.get_type_hints(mne_dcoh.MVARModel.predict)["return"] is xr.DataArray


def test_nothing_else_is_public():
    for module in (mne_dcoh, mne_dcoh.viz, mne_dcoh.simulate):
        assert {name for name in vars(module) if name[0] != "_"} <= set(module.__all__)


def test_every_public_name_is_documented_and_in_the_manual():
    assert all(thing.__doc__ for thing in PUBLIC.values())
    reference = (HERE.parent / "doc" / "api.rst").read_text("utf-8")
    for module, prefix in [
        (mne_dcoh, ""),
        (mne_dcoh.viz, "viz."),
        (mne_dcoh.simulate, "simulate."),
    ]:
        assert all(f" {prefix}{name}" in reference for name in module.__all__ if name[0] != "_")
    assert (every.TABLE[["formula", "reference"]] != "").all(axis=None)


def test_a_users_measure_sees_the_documented_attributes():
    seen = {}

    def probe(model):
        seen.update(
            {
                name: getattr(model, name)
                for name in ("coef", "noise_cov", "freqs", "sfreq", "A", "H", "spectrum")
            }
        )
        return model.noise_cov

    mne_dcoh.register_method("probe", probe, frequency=False)
    assert mne_dcoh.connectivity(every.sample(), "probe", order=2).dims == (
        "source",
        "target",
        "time_window",
    )
    assert (seen["coef"].shape[-3:], seen["sfreq"]) == ((2, 3, 3), 100)


def test_every_part_of_mne_that_is_used_loads_itself():
    """Other submodules are attributes of mne only once something else has imported them."""
    files = Path(mne_dcoh.__file__).parent.rglob("*.py")
    nodes = (node for each in files for node in ast.walk(ast.parse(each.read_text("utf-8"))))
    attributes = (node for node in nodes if isinstance(node, ast.Attribute))
    used = {node.attr for node in attributes if getattr(node.value, "id", None) == "mne"}
    assert used - set(mne.__all__) == {"utils"}  # which mne itself imports


def test_importing_loads_nothing_slow():
    slow = [
        "mne_connectivity",
        "matplotlib",
        "scipy.stats",
        "scipy.signal",
        "joblib",
        "numba",
        "pooch",
        "mne.epochs",
    ]
    loaded = f"print([name for name in {[*slow, 'mne_dcoh._core']} if name in sys.modules])"
    code = f"import sys, mne_dcoh; {loaded}; mne_dcoh.connectivity; {loaded}"
    assert python(code) == "[]\n['mne_dcoh._core']\n"


def python(code):
    return subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", code], capture_output=True, text=True
    ).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "first_use",
    [
        "import mne_dcoh, xarray; print(callable(xarray.DataArray().dcoh.net))",
        "import mne_dcoh, xarray; print(xarray.Dataset.dcoh is xarray.DataArray.dcoh)",
        "from mne_dcoh import *; print(callable(viz.plot_tfr) and callable(report))",
        "import mne_dcoh; print(set(mne_dcoh.__all__) <= set(dir(mne_dcoh)))",
        # as in a worker's process
        "import pickle; print('dcoh' in "
        f"pickle.loads({pickle.dumps(mne_dcoh.available_methods)})().index)",
    ],
)
def test_whatever_is_used_first_finds_the_package_loaded(first_use):
    assert python(first_use) == "True\n"


@pytest.mark.slow
def test_the_usual_first_calls_compile_nothing():
    code = (
        "import sys, mne_dcoh as m; e = m.simulate.auditory_steady_state(rng=0).epochs[:20]; "
        "o = {'verbose': 'error', 'tmin': 0.2, 'tmax': 0.5}; m.significance(e, **o); "
        "m.significance(e, 'dtf', correction='cluster', n_resamples=19, null='mixing', **o); "
        "m.connectivity(e.average(), order=60, **o); print('numba' in sys.modules)"
    )
    assert python(code) == "False\n"


def test_no_folder_is_crowded_or_named_for_nothing():
    for folder in (HERE, Path(mne_dcoh.__file__).parent):
        for each in (folder, *folder.rglob("*")):
            assert each.stem not in ("common", "helpers"), each
            if each.is_dir() and each.name != "__pycache__":
                assert sum(file.is_file() for file in each.iterdir()) <= 14, each


def test_the_list_of_methods_leads_with_the_measures():
    names = mne_dcoh.available_methods().index
    is_alias = names.str.match("(kalman|rls|stok)_")
    assert is_alias.any() and is_alias.tolist() == sorted(is_alias)
