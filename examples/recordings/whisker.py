"""
Who leads a response, and when
==============================

A whisker of five rats is moved at 0 s, with 15 electrodes on the skull (Plomp et al. 2014). The
signal is known to reach the opposite primary somatosensory cortex (S1, channel 12) first.

Here the response itself is of interest, so it stays in the data. One recording can then show only
who *leads*. The test is across rats, on each channel's outflow relative to its baseline. The data
are oversampled, so we accept the ridge that the filter asks for.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_dcoh

mne.set_log_level("warning")
rats = [mne_dcoh.datasets.whisker(rat) for rat in range(1, 6)]


def outflow(epochs):
    options = {"order": 4, "bands": {"gamma": (40, 90)}, "step": 0.002, "ridge": "auto"}
    return mne_dcoh.connectivity(epochs, "pdc", fit="kalman", smooth=True, **options).dcoh.outflow()


# %%
# Two controls
# ------------
# S1 is also the loudest channel, and that alone might raise its outflow, as ``group_test`` warns.
# So we repeat the analysis on copies that are as loud. In one, each channel has its trials in an
# order of its own, with random signs. The other is played backwards, so that leaders follow.

rng = np.random.default_rng(0)


def independent(epochs):
    data = epochs.get_data()
    for channel in data.swapaxes(0, 1):
        channel[:] = rng.permutation(channel) * rng.choice([-1, 1], (len(data), 1))
    return outflow(mne.EpochsArray(data, epochs.info, tmin=epochs.tmin))


def backwards(epochs):
    flow = outflow(mne.EpochsArray(epochs.get_data()[..., ::-1], epochs.info, tmin=-epochs.tmax))
    return flow.reset_coords(drop=True).assign_coords(time_window=-flow["time_window"].values)


# %%
# The group
# ---------
# Five rats have only 32 patterns of signs, so no two-sided p-value can be under 0.0625. Dots
# therefore mark clusters at 0.07. A study needs at least six subjects to reach 0.05.

analyses = {"As recorded": outflow, "Independent channels": independent, "Backwards": backwards}
figure, axes = plt.subplots(1, 3, figsize=(11, 4), sharey=True, layout="constrained")
for ax, (name, analyse) in zip(axes, analyses.items(), strict=True):
    rises = [analyse(epochs).dcoh.apply_baseline((-0.08, -0.01)) for epochs in rats]
    group = mne_dcoh.group_test(
        [each.sel(time_window=slice(-0.01, 0.05)) for each in rises], alpha=0.07
    )
    group.dcoh.plot_flow(vmin=-2, vmax=2, cmap="RdBu_r", ax=ax, show=False)
    ax.set_title(name)
    early = [each.sel(time_window=slice(0.008, 0.02)).mean("time_window") for each in rises]
    print(f"{name}: first from 8 to 20 ms are", [each.idxmax("source").item() for each in early])

# %%
# Outflow rises first in S1 and its neighbour 14, about 10 ms after the stimulus, and S1 is first in
# four of the five rats. In neither control is it first. The later rise, from 20 ms on, is there
# when time runs backwards too, so it says nothing of direction.
