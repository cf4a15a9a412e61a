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

mne.set_log_level("warning")
listeners = [mne_dcoh.datasets.speech(number) for number in range(1, 19)]
frontal = ["Fz", "FCz", "F1", "F2", "FC1", "FC2"]


def one_listener(raw, shift):
    """Test one listener, with the speech moved by some seconds."""
    eeg = raw.get_data(frontal).mean(axis=0)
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
#
# A common driver
# ---------------
# All listeners heard the same story, so one half of them cannot drive the other. But delay one half
# by 60 ms, as a slower pathway would, and the story makes a link. ``regress_out`` takes away what
# three descriptions of the sound explain. In the control, the halves are 25 s apart.

eeg = np.array([raw.get_data(frontal).mean(axis=0) for raw in listeners])
eeg /= eeg.std(axis=1, keepdims=True)
envelope = listeners[0].get_data("envelope")[0]
loudness = np.log(envelope + 0.05 * envelope.std())
sound = [envelope, loudness, np.maximum(np.gradient(loudness), 0)]
names = ["early", "late", "envelope", "loudness", "onsets"]
info = mne.create_info(names, 64, ["eeg", "eeg", "misc", "misc", "misc"])


def halves(seed, delay, **options):
    """Test the mean of nine random listeners against that of the others."""
    early, late = np.random.default_rng(seed).permutation(eeg).reshape(2, 9, -1).mean(axis=1)
    raw = mne.io.RawArray([early, np.roll(late, delay), *sound], info, verbose=False)
    raw.set_annotations(listeners[0].annotations)
    test = mne_dcoh.significance(raw, bands={"slow": (2, 8)}, order=16, **options)
    link = test.sel(source="early", target="late")
    return link["value"].item(), link["linked"].item()


regression = {"regress_out": "misc", "regress_lags": (0, 0.5)}
for title, delay, options in [
    ("Plain", 4, {}),
    ("Regressed", 4, regression),
    ("Control", 1600, {}),
]:
    value, share = np.mean([halves(seed, delay, **options) for seed in range(20)], axis=0)
    print(f"{title}: DCOH {value:.3f}, linked in {share:.0%} of 20 splits")

# %%
# The false link becomes rarer, but it does not vanish: brains also respond to features of speech
# that we did not record. A regression removes only what its channels explain.
