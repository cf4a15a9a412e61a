"""
DCOH on real steady-state recordings
====================================

A visual recording by J. Freyberg (ssvepy, MIT licence), and an auditory one by A. Barachant
(NeuroTechX, BSD-3-Clause licence). Neither has a known direction of flow, and on the scalp,
volume conduction mixes the sources: these are links between sensors.
"""

import mne_dcoh

# %%
# Visual flicker at 6 Hz
# ----------------------
# The response is phase-locked, so it survives averaging. The model's spectrum shows it, with its
# harmonics and the mains at 50 Hz.

visual = mne_dcoh.datasets.ssvep()
evoked = visual.average().filter(1, None, verbose="warning")  # its drift would make fits unstable
model = mne_dcoh.fit_mvar(evoked, picks=["Oz", "Fz"], order=100)
figure = mne_dcoh.viz.plot_model_spectrum(model, evoked, fmax=60)

# %%
# The data have rank 57, which does not trouble DCOH, since each pair is fitted alone. These are
# the strongest of the 4032 links. Remember that on an average, DCOH cannot tell a link from a
# response that both channels share.

con = mne_dcoh.connectivity(evoked, "dcoh", freqs=[6], order=100)
figure = con.dcoh.plot_topo(visual.info)

# %%
# Tones modulated at 40 Hz
# ------------------------
# This response is not phase-locked to the markers, so the trials are pooled instead. The grid
# shows each link with its bootstrap interval, and each channel's power on the diagonal.

auditory = mne_dcoh.datasets.assr()["40 Hz"]
result = mne_dcoh.bootstrap(auditory, "dcoh", fmin=5, fmax=55, order=40, n_resamples=200, rng=0)
figure = result.dcoh.plot_spectra(power=auditory)

# sphinx_gallery_thumbnail_number = 2
