"""
Why scalp links mislead
=======================

Which alpha links are there among 19 electrodes, while a person rests between fist movements (Schalk
et al. 2004, PhysioNet; ODC-By licence)? The answer depends on two faults that have nothing to do
with the brain.
"""

import matplotlib.pyplot as plt
import mne

import mne_dcoh

mne.set_log_level("warning")
files = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
mne.datasets.eegbci.standardize(raw)
raw.set_montage("biosemi64", on_missing="ignore").filter(1, None).notch_filter(60)
picks = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()


def rest(raw):
    return mne.Epochs(raw, event_id=["T0"], tmin=0, tmax=4, baseline=None, preload=True).pick(picks)


def links(epochs, null="auto"):
    return mne_dcoh.significance(epochs, bands={"alpha": (8, 12)}, null=null)


# %%
# Every source reaches every electrode
# ------------------------------------
# The control has the same sources and the same mixing, but no link. The textbook test finds links
# in it all the same, and warns. The default test allows for mixing.

control = mne_dcoh.simulate.without_interaction(rest(raw), rng=0)
for null in ("asymptotic", "auto"):
    print(f"Control, null={null!r}: {links(control, null)['significant'].sum():.0f} of 342 links")

# %%
# The amplifier samples its channels in turn
# ------------------------------------------
# A channel that comes late looks driven by all its neighbours. No test can see through that, so
# measure this skew and remove it.

skew = mne_dcoh.channel_skew(raw)
aligned = mne_dcoh.shift_channels(raw, skew)

figure, ax = plt.subplots(figsize=(7, 2.5), layout="constrained")
ax.plot(range(1, 65), 1000 * skew, ".", label="As recorded")
ax.plot(range(1, 65), 1000 * mne_dcoh.channel_skew(aligned), ".", label="Aligned")
ax.set(xlabel="Channel's place in the file", ylabel="Skew (ms)")
ax.legend()
plt.show()

# %%

figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
cases = {"As recorded": rest(raw), "Aligned": rest(aligned), "Control": control}
for ax, (title, epochs) in zip(axes, cases.items(), strict=True):
    test = links(epochs)
    test.dcoh.plot_topo(epochs.info, step=0.1, ax=ax, show=False)
    ax.set_title(f"{title}: {test['significant'].sum():.0f} links")
plt.show()

# %%
# Aligning the channels removes the links into the late ones. What is left shows that some activity
# leads other activity. It does not show that the cortex under one electrode drives the cortex under
# another.

# sphinx_gallery_thumbnail_number = 2
