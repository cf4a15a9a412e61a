"""
From the retina to the thalamus
===============================

A ganglion cell of a cat's retina drives a cell of the thalamus through one synapse, and nothing
runs back. Does the test say so? The recordings are from the Usrey laboratory, as shared by
Alexander et al. (2022; MIT licence).
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_dcoh

mne.set_log_level("warning")
epochs = mne_dcoh.datasets.retina_lgn(pair=1)
settings = {"bands": {"5-200 Hz": (5, 200)}, "order": 30}

# %%
# The control pairs the retina of some trials with the thalamus of others that showed the same
# grating. No trial is used twice: the test removes each grating's mean response, and a mean that
# held both cells of one trial would bring their link back.


def other_trials(epochs, rng):
    trials = [np.flatnonzero(epochs.events[:, 2] == code) for code in epochs.event_id.values()]
    halves = [rng.permutation(own)[: len(own) // 2 * 2].reshape(2, -1) for own in trials]
    first, second = np.hstack(halves)
    data = epochs.get_data()
    data[first, 1] = data[second, 1]
    return mne.EpochsArray(data, epochs.info, epochs.events)[np.sort(first)]


rng = np.random.default_rng(0)
controls = [mne_dcoh.significance(other_trials(epochs, rng), **settings) for _ in range(20)]
print(
    "Controls with an arrow:", sum(each["significant"].any().item() for each in controls), "of 20"
)

# %%
# The textbook test also draws an arrow back, because a thalamic spike tells that the retina is in
# a burst. The default asks more of feedback where the signals are as far from Gaussian as spikes.

tests = {
    "Least squares": mne_dcoh.significance(epochs, null="asymptotic", **settings),
    "Default": mne_dcoh.significance(epochs, **settings),
    "Control": controls[0],
}
figure, axes = plt.subplots(1, 3, figsize=(13, 3.2), layout="constrained")
for ax, (title, test) in zip(axes, tests.items(), strict=True):
    test.dcoh.plot_graph(pos={"retina": (0, 0), "lgn": (1, 0)}, ax=ax, show=False)
    ax.set_title(title)
plt.show()

# %%

tests["Default"].dcoh.to_table()[["source", "finding", "target", "pvalue", "linked_pvalue"]]
