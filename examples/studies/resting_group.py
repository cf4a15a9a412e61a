"""
Which way does alpha flow at rest?
==================================

Papers disagree on whether resting alpha runs from the back of the head to the front, or the other
way. We ask 18 people's EEG (Zyma et al. 2019, PhysioNet; ODC-By licence), and find that these data
cannot settle it.
"""

import mne

import mne_dcoh

mne.set_log_level("warning")
raws = {n: mne_dcoh.prepare(mne_dcoh.datasets.resting_eeg(n)) for n in range(1, 19)}

# %%
# One call tests the group, repeats that with other settings, and then with 19 controls. We give it
# all electrodes, of which it forms the other references, and ask about two at each end of the head.

found = mne_dcoh.sensitivity(raws, picks=["F3", "F4", "O1", "O2"], bands={"alpha": (8, 12)}, rng=0)
figure = found.dcoh.plot_sensitivity()

# %%
# Here are the group's t values from the back to the front. A negative one is a net flow the other
# way, and 2.1 would pass a single two-sided test.

t = found["t"].sel(source=["O1", "O2"], target=["F3", "F4"]).squeeze(drop=True)
t.to_series().unstack(["source", "target"]).reindex(found["setting"].values).round(1)

# %%
# What stands
# -----------
# No arrow does. Against linked ears, as recorded, all four values point forward, whatever the order
# or measure, and at twice the order one passes the corrected test. On the average reference all
# four point backward. One analysis alone could have told either story.
#
# The reference changes which sources each channel holds, and so the arrow between two electrodes is
# not yet one between two parts of the brain. That takes more electrodes, and
# :doc:`source space <source_space>`.
