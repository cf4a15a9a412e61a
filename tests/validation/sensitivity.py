"""What ``sensitivity`` says of a true link, and of none."""

from functools import partial

import numpy as np

import mne_dcoh

from ..running import repeat
from .direction import rhythmic_pair

HEADER = [
    "Data",
    "An arrow, as given",
    "An arrow in all settings",
    "The same, against the link",
    "An arrow in a draw of the control",
]
RUNS = 100


def run(gain, rng):
    data, options = rhythmic_pair(rng, gain)
    found = mne_dcoh.sensitivity(data, rng=rng, **options)
    firm = (found["agreement"] == 1).squeeze().values
    drawn = (found["control_arrows"] > 0).mean().item()
    return found["n_arrows"][0].item() > 0, firm.any(), firm[1, 0], drawn


def rows(runs):
    for name, gain in {"Rhythmic pairs": 1, "The same without a link": 0}.items():
        yield name, *(f"{rate:.3f}" for rate in np.mean(repeat(partial(run, gain), runs), axis=0))
