"""Parts of docstrings that several public functions share, filled in as MNE does."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

Documented = TypeVar("Documented")
_SLOT = re.compile(r"^( *)%\((\w+)\)s$", re.MULTILINE)


def fill_doc(thing: Documented) -> Documented:
    """Replace each line ``%(name)s`` of a docstring by that part, at the line's indentation."""
    thing.__doc__ = thing.__doc__ and _filled(thing.__doc__)
    return thing


def copy_doc(function: object) -> Callable[[Documented], Documented]:
    """Lend a function's help to a method, without the first parameter, which the object is."""

    def copy(method: Documented) -> Documented:
        text = inspect.cleandoc(function.__doc__ or "")
        text = re.sub(r"mne_dcoh\.viz\.(\w+)\((\w+)(?:, )?", r"\2.dcoh.\1(", text)  # the example
        method.__doc__ = re.sub(r"(Parameters\n-+\n).*\n(?: .*\n)+", r"\1", text, count=1)
        return method

    return copy


def _filled(text: str) -> str:
    return _SLOT.sub(lambda at: textwrap.indent(_filled(_PARTS[at[2]].strip()), at[1]), text)


_PARTS: dict[str, str] = {}
_PARTS["inst"] = """
inst : Epochs | Evoked | Raw | SourceEstimate | array | DataArray | DataFrame | list
    The data; never changed. Arrays are ``(epoch, channel, time)`` or ``(channel, time)``. A list
    or generator holds trials, which may differ in length, or runs of ``Raw`` or ``Epochs``.
    ``Raw`` is fitted on the stretches between its breaks and ``BAD`` annotations. A complex
    multitaper ``EpochsSpectrum`` stands for its epochs.
"""
_PARTS["sfreq"] = """
sfreq : float | None
    The sampling rate of arrays, in Hz.
"""
_PARTS["first_time"] = """
first_time : float | None
    The time of an array's first sample, in seconds; 0 by default.
"""
_PARTS["min_order"] = """
min_order : int
    The lowest order that a rule may choose.
"""
_PARTS["order_by"] = """
order_by : "all" | "pair"
    Whether a rule chooses one order for all pairs, or one for each, as Guéguin et al. (2007) do.
    The result then has the orders as its coordinate ``order``.
"""
_PARTS["names"] = """
names : list of str | list of Label | None
    The channel names of arrays; ``"0"``, ``"1"``, ... by default.
"""
_PARTS["picks"] = """
picks : str | list | slice | None
    The channels in the model, as in MNE; by default the good data channels.
"""
_PARTS["sources_targets"] = """
sources, targets : str | list of str | dict | None
    The channels in the output. They never change a value. The Granger measures, the
    cross-frequency methods and mne-connectivity's multivariate ones also take a dict of named
    groups, and relate the regions of :func:`region_signals` by default.
"""
_PARTS["tmin_tmax"] = """
tmin, tmax : float | None
    The analysed span in seconds: the samples that ``inst.crop`` keeps.
"""
_PARTS["detrend"] = """
detrend : "constant" | "linear" | None
    What to remove from each epoch and channel, over the span.
"""
_PARTS["remove_evoked"] = """
remove_evoked : bool | "fitted"
    Subtract each event type's mean over epochs first. ``"fitted"`` also removes each trial's own
    amplitude and latency of that response.
"""
_PARTS["standardize"] = """
standardize : bool
    Divide each channel by one standard deviation, taken over all epochs and the span.
"""
_PARTS["trials"] = """
trials : "pool" | "average" | "each"
    Fit one model to all epochs, to their average, or to each (which adds a leading ``epoch``
    dimension).
"""
_PARTS["freqs"] = """
freqs : float | list of float | None
    Frequencies in Hz, evaluated exactly.
"""
_PARTS["fmin_fmax"] = """
fmin, fmax : float | None
    Without ``freqs``, the limits of at most 200 round frequencies; by default up to the
    low-pass. If one of mne-connectivity's methods is asked for, all use its Fourier bins.
"""
_PARTS["bands"] = """
bands : dict | None
    Each band's ``(low, high)`` in Hz, by name. The result has the mean over each, on a ``band``
    dimension, and a statistic makes one test for each.
"""
_PARTS["excess"] = """
excess : "auto" | bool
    Whether to test the net flow beyond what zero-lag mixing explains, in place of the value.
    ``"auto"`` does so for mixed pairs, such as scalp EEG, where a change of power alone changes the
    value; the result's ``mixed`` marks them. All measures of a model share one ``excess``: half of
    Granger's net flow less that of reversed time. A change of it is an arrow's only if that arrow
    passes the test of direction. ``False`` tests plain values, with no such guard.
"""
_PARTS["others_baseline"] = """
others : Epochs | array | list | dict | None
    A second condition, of the same kind as ``inst``, for the difference from it.
baseline : tuple of (float | None) | None
    From when to when, in seconds, for the change from it. Give ``window`` or a filter too.
"""
_PARTS["order"] = """
order : int | "bic" | "aic" | "hq" | "fpe" | "peak"
    The number of lags, or the rule that chooses one for all pairs and windows. ``"peak"``
    matches the spectrum around the one frequency in ``freqs``.
"""
_PARTS["max_order"] = """
max_order : int | None
    The highest order that a rule tries. By default 30 (150 for ``"peak"``, 100 for the delay
    methods), or less if the data are short.
"""
_PARTS["fit"] = """
fit : "ols" | "yule_walker" | "lattice" | "group_lasso" | "multitaper" | "kalman" | "rls" | "stok"
    Least squares; two fits that are always stable; a sparse fit for many channels and little
    data; the factor of the cross-spectrum, which needs no order; or an adaptive filter, which
    follows change sample by sample.
"""
_PARTS["mt_bandwidth"] = """
mt_bandwidth : float | None
    For ``fit="multitaper"``, the tapers' full bandwidth in Hz; by default eight Fourier bins.
"""
_PARTS["regress_out"] = """
regress_out : str | list of str | None
    Channels, or their type, that drive the others from outside: a stimulus, ECG or EOG. All that
    their present and past explain is taken out first, and they are no part of the result.
regress_lags : tuple of float | None
    The first and the last lag at which they act, in seconds; by default 0 and 0.1. Each epoch or
    stretch loses its first samples, up to the last lag, unless ``tmin`` leaves room for them.
"""
_PARTS["ridge"] = """
ridge : float | "auto" | None
    The penalty per row on the standardised data. ``"auto"`` cross-validates it, and raises it where
    the coefficients would be mostly noise. ``None`` is 0, except in time-varying fits of
    oversampled data that are mostly noise or hold a strong event.
"""
_PARTS["penalty_intercept"] = """
penalty : float | "auto"
    The weight of the group lasso's penalty; cross-validated by default.
intercept : bool
    Fit a constant too, as R and statsmodels do by default.
"""
_PARTS["adaptation"] = """
adaptation : float | "auto"
    Kalman's or RLS's constant, between 0 and 1. ``"auto"`` follows the one-step prediction error,
    and adapts faster where a brief event calls for that.
"""
_PARTS["smooth"] = """
smooth : bool
    Let the filters use the future too, so that onsets are not late.
"""
_PARTS["window_step"] = """
window, step : float | None
    Sliding windows in seconds, half a window apart by default. For the filters, ``step``
    spaces the reported times; every sample by default.
"""
_PARTS["pairwise"] = """
pairwise : bool
    Fit each pair alone instead of one model of all channels. DCOH always does, and so by
    default do the regions of :func:`region_signals`. Otherwise the model holds every picked
    channel, also those that are in no source, target or group.
"""
_PARTS["n_jobs"] = """
n_jobs : int | None
    The number of workers. ``None`` is 1, unless :class:`joblib.parallel_config` says otherwise.
"""
_PARTS["verbose"] = """
verbose : bool | str | int | None
    As in MNE. Long runs show progress at the level ``"info"``.
"""
_PARTS["correction"] = """
correction : "fdr" | "bonferroni" | "max" | "cluster" | None
    The correction over all links, frequencies and times. The maximum statistic and clusters
    over frequency and time need a resampling null.
"""
_PARTS["alpha"] = """
alpha : float
    The chance of a false finding that you accept; with ``"fdr"``, the share of false findings.
"""
_PARTS["n_resamples"] = """
n_resamples : int
    The number of draws :math:`n`. A resampled p-value is :math:`(1 + c) / (1 + n)`, where
    :math:`c` draws are as extreme as the data. Far in the tail, a fitted law takes its place;
    the result's ``fitted`` marks where.
"""
_PARTS["rng"] = """
rng : int | Generator | None
    The seed. The same seed gives the same result, with any number of workers.
"""
_PARTS["threshold"] = """
threshold : float | DataArray | None
    The magnitude that a link must exceed; or one for each link, as from
    :func:`~mne_dcoh.background_threshold`. By default all significant links are drawn, or
    without a test, the strongest: as many as there are nodes, and 30 at most.
"""
_PARTS["frequency_time"] = """
frequency, time : float | tuple | None
    The nearest value, or the mean over ``(low, high)``; by default the mean over all.
"""
_PARTS["frequency"] = """
frequency : float | tuple | None
    The nearest frequency, or the mean over ``(low, high)``; by default the mean over all.
"""
_PARTS["arrow_step"] = """
step : float | None
    The range of values that each width of arrow stands for; a round one by default.
"""
_PARTS["panels"] = """
panels : str | None
    A dimension, such as ``"frequency"``, with a panel for each entry. Bands have one by default.
"""
_PARTS["region_colours"] = """
regions : dict | None
    The channel names of up to eight regions, whose nodes each get a colour; by default those of
    :func:`~mne_dcoh.region_signals`.
"""
_PARTS["result"] = """
con : DataArray | Dataset
    A result, or the dataset of a test, of which only the significant links are drawn.
"""
_PARTS["figure"] = """
Returns
-------
Figure
    The figure.
"""
_PARTS["mask"] = """
mask : DataArray | None
    True where a link is significant. A link is drawn if it is so anywhere in the mean.
"""
_PARTS["pos"] = """
pos : dict | DataFrame | array | None
    Each node's ``(x, y)``; by default they stand on a circle.
"""
_PARTS["ax"] = """
ax : Axes | None
    Where to draw.
"""
_PARTS["show"] = """
show : bool
    Whether to show the figure.
"""
_PARTS["method_one"] = """
method : str
    One name from :func:`available_methods`.
"""
_PARTS["fig"] = """
fig : Figure | None
    An empty figure to draw in.
"""
_PARTS["delay_options"] = """
max_lag : float | None
    The largest lag in seconds, at most a quarter of the window. By default 0.1 s.
differences : int
    How often to difference the signals first.
prewhiten : bool
    ``False`` skips the filter, for comparison.
n_fft : int | None
    Pad each periodogram's segment with zeros to this many samples, and align the pair at a clear
    peak of its correlation first. Padded bins do not count as independent.
coherence_alpha : float
    The chance that unrelated signals pass the coherence threshold, and that an interval misses its
    spectrum.
"""
_PARTS["segment"] = """
segment : float | None
    For the methods that work across epochs: the seconds into which continuous data (2 by default)
    or long epochs are cut. For the delay methods: the length of each periodogram, by default
    about 4 √N samples; it should be several times the delay.
"""
_PARTS["mediation_options"] = """
source_band, mediator_band, target_band : tuple of float
    For the cross-frequency methods: each role's ``(low, high)`` in Hz, or a set of chosen
    frequencies. The source's is the default of the others. The ``rv`` methods also take lists of
    bands.
mediators : str | list of str | dict | None
    The channels or groups that may mediate; all by default.
taper : str | None
    For the cross-frequency methods: a SciPy window, such as ``"hann"``.
"""
_PARTS["spectral_options"] = """
mode : "multitaper" | "fourier" | "cwt_morlet"
    How mne-connectivity's methods estimate spectra.
mt_bandwidth, mt_adaptive, mt_low_bias : float | bool
    Its tapers' bandwidth in Hz, whether to weight them adaptively, and whether to drop leaky ones.
    ``fit="multitaper"`` takes the bandwidth too, by default eight Fourier bins.
cwt_n_cycles : float | array
    The cycles of its wavelets.
gc_n_lags : int
    The order of its ``gc`` and ``gc_tr``.
"""
_PARTS["data_arguments"] = """
%(sfreq)s
%(first_time)s
%(names)s
%(picks)s
%(tmin_tmax)s
%(detrend)s
%(remove_evoked)s
%(standardize)s
%(trials)s
%(regress_out)s
"""
_PARTS["method_options"] = """
%(mediation_options)s
%(segment)s
%(delay_options)s
%(spectral_options)s
"""
_PARTS["named_arguments"] = """
%(sfreq)s
%(first_time)s
%(names)s
%(picks)s
%(sources_targets)s
%(tmin_tmax)s
%(detrend)s
%(remove_evoked)s
%(standardize)s
%(trials)s
%(regress_out)s
%(freqs)s
%(fmin_fmax)s
%(bands)s
%(order)s
%(max_order)s
%(min_order)s
%(order_by)s
%(fit)s
%(ridge)s
%(penalty_intercept)s
%(adaptation)s
%(smooth)s
%(window_step)s
%(pairwise)s
"""
_PARTS["arguments"] = """
%(named_arguments)s
%(method_options)s
"""

# The section of examples, with its first lines
_PARTS["example"] = """
Examples
--------
>>> import mne_dcoh
"""
_PARTS["example_model"] = """
%(example)s
>>> model = mne_dcoh.simulate.system("ding2006", sfreq=200)  # X → Y
"""
_PARTS["example_epochs"] = """
%(example_model)s
>>> epochs = model.simulate(40, 200, rng=0)
"""
_PARTS["example_con"] = """
%(example_epochs)s
>>> con = mne_dcoh.connectivity(epochs, "dtf", order=2, fmax=60)
"""
_PARTS["example_windows"] = """
%(example_epochs)s
>>> con = mne_dcoh.connectivity(epochs, "dtf", order=2, fmax=60, window=0.25)
"""
_PARTS["example_close"] = """
>>> import matplotlib.pyplot as plt
>>> plt.close()
"""
_PARTS["example_register"] = """
%(example_epochs)s
>>> import mne_connectivity
>>> mne_dcoh.register()
>>> mne_connectivity.spectral_connectivity_epochs(epochs, method="dcoh", fmin=8).method
'dcoh'
>>> mne_dcoh.unregister()
"""

# References
_PARTS["gueguin2007"] = """
Guéguin et al. (2007). Evidence of functional connectivity between auditory cortical areas revealed
by amplitude modulation sound processing. Cerebral Cortex 17, 304–313.
"""
_PARTS["blinowska2011"] = """
Blinowska (2011). Review of the methods of determination of directed connectivity from multichannel
data. Medical & Biological Engineering & Computing 49, 521–529.
"""
_PARTS["pascual2017"] = """
Pascual-Marqui et al. (2017). The cross-frequency mediation mechanism of intracortical information
transactions. bioRxiv.
"""
_PARTS["lutkepohl2005"] = """
Lütkepohl (2005). New Introduction to Multiple Time Series Analysis. Springer.
"""
_PARTS["box1976"] = """
Box and Jenkins (1976). Time Series Analysis: Forecasting and Control. Holden-Day.
"""
_PARTS["schelter2009"] = """
Schelter, Timmer and Eichler (2009). Assessing the strength of directed influences among neural
signals using renormalized partial directed coherence. Journal of Neuroscience Methods 179, 121–130.
"""
_PARTS["maris2007"] = """
Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and MEG-data. Journal of
Neuroscience Methods 164, 177–190.
"""
_PARTS["korzeniewska2008"] = """
Korzeniewska et al. (2008). Dynamics of event-related causality in brain electrical activity. Human
Brain Mapping 29, 1170–1192.
"""
_PARTS["efron1979"] = """
Efron (1979). Bootstrap methods: another look at the jackknife. Annals of Statistics 7, 1–26.
"""
