"""
A change in time and frequency
==============================

Does the flow among four electrodes change when a person moves a fist (Schalk et al. 2004,
PhysioNet; ODC-By licence)? The cue comes at 0 s.
"""

import mne
import numpy as np

import mne_dcoh

mne.set_log_level("warning")
files = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
mne.datasets.eegbci.standardize(raw)
raw.set_montage("biosemi64", on_missing="ignore")
raw = mne_dcoh.prepare(raw.filter(1, None))
epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=-2, tmax=3, baseline=None, preload=True)
epochs.pick(["Fz", "C3", "Cz", "C4"])
settings = {"window": 0.5, "step": 0.125, "freqs": range(4, 36, 2), "baseline": (None, 0), "rng": 0}

# %%
# Each window is compared with those before the cue, with a correction over all links, frequencies
# and times. Significant clusters are outlined, and the diagonal shows each channel's power.

test = mne_dcoh.baseline_test(epochs, "gpdc", **settings)
figure = test.dcoh.plot_tfr(power=epochs, maps=epochs.info)

# %%
# Control
# -------
# On the scalp, a change of power alone changes PDC. So the test is of ``excess``, the net flow that
# mixing cannot explain. We repeat it on copies without links.

print(f"Recording: smallest corrected p = {test['pvalue_corrected'].min():.3f}")
controls = (mne_dcoh.simulate.without_interaction(epochs, rng=seed) for seed in range(10))
found = [mne_dcoh.baseline_test(each, "gpdc", **settings)["linked"].any() for each in controls]
print(f"Controls with any finding: {np.sum(found)} of 10")

# %%
# Nothing changes beyond chance. Would we have seen a change? Let C4 receive C3, 25 ms late, from 1
# to 2 s.

data = epochs.get_data()
late = np.roll(epochs.get_data("C3")[:, 0], 4, axis=-1)
data[:, epochs.ch_names.index("C4")] += 0.5 * late * (np.abs(epochs.times - 1.5) < 0.5)
planted = mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)
found = mne_dcoh.baseline_test(planted, "gpdc", **settings)
figure = found.dcoh.plot_tfr(power=planted, maps=epochs.info)

# %%
# The planted link is by far the largest change. Its reverse is not outlined: a change
# counts for an arrow only if that arrow passes the test of direction.
#
# Outflow over time
# -----------------
# A Kalman filter follows the planted flow without windows. These values are not tested.

flow = mne_dcoh.connectivity(planted, "kalman_dtf", smooth=True, fmin=8, fmax=12, step=0.125)
figure = flow.dcoh.plot_flow()

# sphinx_gallery_thumbnail_number = 2
