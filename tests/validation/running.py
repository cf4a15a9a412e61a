import warnings

import mne
import numpy as np
from joblib import Parallel, delayed


def repeat(run, count, n_jobs=-1):
    """Give the outcomes of ``run(rng)``, for seeds that depend only on the run's number."""
    return Parallel(n_jobs)(delayed(_quietly)(run, seed) for seed in range(count))


def _quietly(run, seed):
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        return run(np.random.default_rng(seed))
