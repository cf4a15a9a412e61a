import re

import matplotlib
import mne
import numpy as np
import pytest
from hypothesis import settings

import mne_dcoh

from . import recordings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(scope="session")
def five():
    """Baccalá and Sameshima's system, with unequal and correlated noise."""
    sd = np.sqrt([0.6, 0.5, 0.3, 0.3, 0.6])
    correlation = 0.3 * (-1.0) ** np.add.outer(range(5), range(5)) + 0.7 * np.eye(5)
    return mne_dcoh.simulate.system(
        "baccala2001", sfreq=200, noise_cov=correlation * np.outer(sd, sd)
    )


@pytest.fixture(scope="session")
def epochs(five):
    return five.simulate(30, 240, tmin=-0.2, rng=0)


@pytest.fixture(scope="session")
def real():
    """Give a loader of the public recordings by name."""

    def load(name):
        if reason := recordings.missing():
            (pytest.fail if recordings.REQUIRED else pytest.skip)(reason)
        return getattr(recordings, name)().copy()

    return load


@pytest.fixture(scope="session")
def unmixed():
    """The same system with independent noise, for which the least-squares test holds."""
    return mne_dcoh.simulate.system("baccala2001", sfreq=200).simulate(30, 240, tmin=-0.2, rng=0)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In sweeps over all methods, PDC and DCOH stand for each filter; its other names are slow."""
    for item in items:
        method = getattr(getattr(item, "callspec", None), "params", {}).get("method")
        if isinstance(method, str) and re.fullmatch(r"(kalman|rls|stok)_(?!pdc$|dcoh$).+", method):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: "validation" not in item.nodeid)  # the longest must not come last
