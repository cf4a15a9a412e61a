"""Each family with default arguments on the whole of each recording, after each usual step."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

from .. import recordings
from ..running import each_of
from ..test_recordings import RECORDINGS, STEPS, outcome, through_fif

FAMILIES = {"dcoh": {}, "dtf": {}, "mediation": {"source_band": (10, 11)}, "delay": {}, "coh": {}}
HEADER = ["Recording", "Step", *FAMILIES]
RUNS = len(RECORDINGS) * len(STEPS)


def run(name, step):
    with tempfile.TemporaryDirectory() as folder:
        inst = through_fif(STEPS[step][0](getattr(recordings, name)().copy()), Path(folder))
        return name, step, *(outcome(inst, method, options) for method, options in FAMILIES.items())


def rows(runs):
    if recordings.missing():
        raise SystemExit(recordings.missing())
    return each_of([partial(run, *case) for case in product(RECORDINGS, STEPS)][:runs])
