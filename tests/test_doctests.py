import doctest
import importlib
import pkgutil

import matplotlib.pyplot as plt
import pytest

import mne_dcoh

EXAMPLES = [
    test
    for module in pkgutil.walk_packages(mne_dcoh.__path__, "mne_dcoh.")
    for test in doctest.DocTestFinder().find(importlib.import_module(module.name))
    if test.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name.split(".")[-1])
def test_examples_in_the_help_run_and_leave_nothing_behind(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figures = plt.get_fignums()
    assert not doctest.DocTestRunner().run(example).failed
    assert (plt.get_fignums(), list(tmp_path.iterdir())) == (figures, [])
