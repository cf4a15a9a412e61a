"""
From speech to EEG, in 18 listeners
===================================

Does the loudness of speech drive frontal EEG? The recordings are by Fuglsang, Wong and Hjortkjær
(2018; reported as CC BY-NC 4.0), as prepared by Accou et al.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_dcoh

listeners = [mne_dcoh.datasets.speech(number) for number in range(1, 19)]


def one_listener(raw, shift):
    """Test one listener, with the speech moved by some seconds."""
    eeg = raw.get_data(["Fz", "FCz", "F1", "F2", "FC1", "FC2"]).mean(axis=0)
    speech = np.roll(raw.get_data("envelope")[0], 64 * shift)
    info = mne.create_info(["speech", "EEG"], 64, "eeg")
    pair = mne.io.RawArray([speech, eeg], info, verbose=False)
    pair.set_annotations(raw.annotations)  # the break between the two runs
    # One order for all listeners, since a measure's bias depends on it.
    return mne_dcoh.significance(pair, null="mixing", order=16, fmin=1, fmax=8)


# %%
# DCOH is above zero even without a link. The ``excess``, the net flow beyond what mixing and noise
# explain, is not, and ``group_test`` holds that against zero. The control moves the speech by 25 s.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
link = {"source": "speech", "target": "EEG"}
for ax, title, shift in zip(axes, ["As heard", "Control"], [0, 25], strict=True):
    tests = [one_listener(raw, shift) for raw in listeners]
    test = mne_dcoh.group_test(tests, rng=0).sel(link).squeeze()
    for each in tests:
        ax.plot(each["frequency"], each["excess"].sel(link).squeeze(), color="0.8", linewidth=0.7)
    ax.plot(test["frequency"], test["value"], color="black")
    ax.plot(test["frequency"], test["value"].where(test["significant"]), "o", color="C1")
    ax.set(title=f"{title}: p = {test['pvalue_corrected'].min():.3f}", xlabel="Frequency (Hz)")
axes[0].set_ylabel("Excess of net flow, speech → EEG")
figure.suptitle("Listeners, their mean, and significant clusters (dots)")
plt.show()

# %%
# Speech drives the EEG, most clearly in the theta band, and the control shows nothing.
