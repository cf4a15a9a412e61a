import warnings
from functools import partial

import mne
import numpy as np
from joblib import Parallel, delayed


def repeat(run, count, n_jobs=-1, first=0):
    """Give the outcomes of ``run(rng)``, for seeds that depend only on the run's number."""
    seeds = range(first, first + count)
    return list(each_of([partial(run, np.random.default_rng(seed)) for seed in seeds], n_jobs))


def each_of(runs, n_jobs=-1):
    return Parallel(n_jobs, return_as="generator")(map(delayed(_quietly), runs))


def _quietly(run):
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        return run()
