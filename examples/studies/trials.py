"""
Flow and reaction time
======================

In this simulated task, trials with more flow from a visual to a motor area have quicker responses.
The visual rhythm also grows with the contrast of the stimulus, and the two channels leak into each
other.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import scipy.signal

import mne_dcoh

rng = np.random.default_rng(0)
attention, contrast = rng.standard_normal(200), rng.choice([1, 1.2, 1.4], 200)
noise = rng.standard_normal((3, 200, 150))
visual = contrast[:, None] * scipy.signal.lfilter([1], [1, -1.3, 0.7], noise[0])
inflow = (0.3 + 0.1 * attention[:, None]) * np.roll(visual, 2, axis=-1)
motor = scipy.signal.lfilter([1], [1, -0.5], noise[1] + inflow)
data = [[1, 0.3], [0.3, 1]] @ np.stack([visual, motor], axis=1)[..., 50:]
metadata = pd.DataFrame({"rt": 0.5 - 0.05 * attention + 0.03 * noise[2, :, 0]})
metadata["contrast"] = pd.Categorical(contrast)
info = mne.create_info(["visual", "motor"], 100, "eeg")
epochs = mne.EpochsArray(1e-6 * data, info, metadata=metadata, verbose=False)

# %%
# A number gives a slope. The channels are mixed, so the test is of ``excess``, the net flow that
# mixing cannot explain. The control has the same reaction times in a random order.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
covariates = {"Reaction time": "rt", "Control": rng.permutation(metadata["rt"])}
for ax, (title, covariate) in zip(axes, covariates.items(), strict=True):
    test = mne_dcoh.covariate_test(epochs, "gpdc", covariate=covariate, freqs=range(2, 41))
    link = test.sel(source="visual", target="motor").squeeze()
    ax.plot(link["frequency"], link["excess"], color="black")
    ax.plot(link["frequency"], link["excess"].where(link["significant"]), "o", color="C1")
    ax.axhline(0, color="0.8", zorder=0)
    ax.set(title=title, xlabel="Frequency (Hz)")
axes[0].set_ylabel("Slope of the excess, visual → motor (1/s)")
figure.suptitle("Slopes, and where they are significant (dots)")
plt.show()

# %%
# Slow trials have less flow.
#
# Labels give an F test among conditions. The coupling does not depend on the contrast, and nothing
# is found. A much louder source would explain more of its target, and you would be warned of that.

bands = {"alpha": (8, 12), "beta": (15, 30)}
test = mne_dcoh.covariate_test(epochs, "gpdc", covariate="contrast", bands=bands)
test.dcoh.to_table()[["source", "target", "band", "value", "highest", "pvalue_corrected"]]
