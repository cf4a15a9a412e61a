"""The recipes of the contributors' page, followed in a copy of the package."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import mne_dcoh
from mne_dcoh._core.call import keywords_of
from mne_dcoh._core.registry import look_up
from mne_dcoh._signals.grids import Frequencies
from mne_dcoh._signals.signals import DataOptions
from mne_dcoh._utils.hints import Arguments

from .. import every

PAGE = Path(__file__).parents[2] / "doc" / "contributing.rst"
USE = """
import numpy as np, mne_dcoh
from mne_dcoh._api.drift_test import drift_test

data = np.random.default_rng(0).standard_normal((30, 3, 200))
data[:, 1, 100:] += 0.8 * data[:, 0, 99:-1]
options = {"sfreq": 100, "freqs": 10, "window": 1, "step": 1}
for method in ("dtf", "dcoh"):
    new, old = (mne_dcoh.connectivity(data, method, fit=fit, **options) for fit in ("pinv", "ols"))
    np.testing.assert_allclose(new, old, atol=1e-6)
test = mne_dcoh.significance(data, fit="pinv", null="shuffle", n_resamples=19, rng=0, **options)
assert test["pvalue"][0, 1, 0, 1] == 0.05 and test.attrs["fit"] == "pinv"
assert drift_test(data, **options)["significant"][0, 1, 0].values.tolist() == [False, True]
found = mne_dcoh.connectivity(data, "pearson", sfreq=100, detrend=None)[..., 0]
np.testing.assert_allclose(found, np.corrcoef(np.hstack(data)))
"""


@pytest.mark.slow
def test_a_fit_a_test_and_a_family_take_one_file_each(tmp_path):
    package = Path(shutil.copytree(Path(mne_dcoh.__file__).parent, tmp_path / "mne_dcoh"))
    recipes = re.findall(r":caption: (\S+)\n((?:\n|   .*\n)+)", PAGE.read_text("utf-8"))
    assert len(recipes) == 3
    for name, code in recipes:
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).with_name("__init__.py").touch()
        (package / name).write_text(textwrap.dedent(code), "utf-8")
    table = package / "_methods/mvar/solvers/table.py"
    row = "from . import pinv\n_TABLE = [pinv.PseudoInverse(),"
    table.write_text(table.read_text().replace("_TABLE = [", row))
    run = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_typed_arguments_are_the_declared_options():
    families = {each.estimator.Options for each in look_up(every.METHODS)}
    declared = {*keywords_of(DataOptions, Frequencies, *families)}
    assert set(Arguments.__annotations__) == declared | {"sources", "targets", "window", "step"}
