"""The ``.dcoh`` accessor of results, which hands them on to reductions, converters and plots."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, cast

import mne
import pandas as pd
import xarray as xr

from . import viz
from ._methods.mvar.model.model import MVARModel
from ._methods.spectral import upstream
from ._results import graphs, marks, reductions, tables
from ._results.baseline import from_baseline
from ._utils.docs import copy_doc, fill_doc
from ._utils.hints import FileName, Positions, Recorded, Sensors, Threshold, Where

if TYPE_CHECKING:
    import networkx
    from matplotlib.animation import FuncAnimation
    from matplotlib.figure import Figure
    from pandas.io.formats.style import Styler

    from ._methods.spectral.upstream import Container

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Accessor(Generic[Labelled]):
    """What ``.dcoh`` offers on any result, also one read back from NetCDF.

    Reductions ignore the diagonal. On a dataset of several methods they apply to each. The
    dataset of a test can be drawn and converted, but its p-values cannot be reduced.
    """

    def __init__(self, result: Labelled) -> None:
        self._result: Labelled = result

    @fill_doc
    def net(self) -> Labelled:
        """Each link minus its reverse.

        Returns
        -------
        DataArray | Dataset
            Positive where the source drives the target more than the other way round.

        %(example_con)s
        >>> con.dcoh.net().sel(source="X", target="Y", frequency=20).round(1).item()
        0.2
        """
        return reductions.for_each(reductions.net, self._result)

    @fill_doc
    def outflow(self, how: Literal["sum", "mean"] = "sum") -> Labelled:
        """What each source sends to all other targets.

        Parameters
        ----------
        how : "sum" | "mean"
            How to combine the links.

        Returns
        -------
        DataArray | Dataset
            Without the ``target`` dimension.

        %(example_con)s
        >>> con.dcoh.outflow().sel(frequency=20).idxmax("source").item()
        'X'
        """
        return reductions.for_each(reductions.flow, self._result, "target", how)

    @fill_doc
    def inflow(self, how: Literal["sum", "mean"] = "sum") -> Labelled:
        """What each target receives from all other sources.

        Parameters
        ----------
        how : "sum" | "mean"
            How to combine the links.

        Returns
        -------
        DataArray | Dataset
            Without the ``source`` dimension.

        %(example_con)s
        >>> con.dcoh.inflow().sel(frequency=20).idxmax("target").item()
        'Y'
        """
        return reductions.for_each(reductions.flow, self._result, "source", how)

    @fill_doc
    def apply_baseline(
        self,
        baseline: tuple[float | None, float | None],
        mode: Literal["mean", "ratio", "logratio", "percent", "zscore", "zlogratio"] = "mean",
    ) -> Labelled:
        """Express each value relative to a baseline, as MNE does for time-frequency data.

        Parameters
        ----------
        baseline : tuple of (float | None)
            From when to when, in seconds; ``None`` is the result's end. The windows that lie wholly
            within it count. A smoothed filter sees the future, so end it well before the event.
        mode : "mean" | "ratio" | "logratio" | "percent" | "zscore" | "zlogratio"
            As in :func:`mne.baseline.rescale`. With the baseline's mean m, ``"mean"`` is x − m,
            which is what :func:`~mne_dcoh.group_test` needs; ratios are biased.

        Returns
        -------
        DataArray | Dataset
            A new result of the same shape.

        %(example_epochs)s
        >>> con = mne_dcoh.connectivity(epochs, window=0.25, freqs=20)
        >>> change = con.dcoh.apply_baseline((None, 0.5))
        >>> bool(abs(change.sel(source="X", target="Y")).max() < 0.2)
        True
        """
        return reductions.for_each(from_baseline, self._result, baseline, mode)

    @fill_doc
    def by_region(self, regions: Mapping[str, str | Sequence[str]] | None = None) -> Labelled:
        """Average over the links between regions, as Guéguin et al. (2007) do.

        Parameters
        ----------
        regions : dict | None
            The channel names of each region; by default those of :func:`~mne_dcoh.region_signals`.

        Returns
        -------
        DataArray | Dataset
            With regions as sources and targets. The diagonal is the mean of the links within a
            region, and NaN for a region of one channel.

        %(example)s
        >>> con = mne_dcoh.simulate.system("baccala2001").connectivity("pdc", freqs=100)
        >>> con.dcoh.by_region({"front": ["x1", "x2", "x3"], "back": ["x4", "x5"]}).shape
        (2, 2, 1, 1)
        """
        return reductions.for_each(reductions.by_region, self._result, regions)

    @fill_doc
    def by_band(self, bands: Mapping[str, tuple[float, float]]) -> Labelled:
        """Average over frequency bands.

        Parameters
        ----------
        bands : dict
            Each band's ``(low, high)`` in Hz, both ends included.

        Returns
        -------
        DataArray | Dataset
            With a ``band`` dimension in place of ``frequency``.

        %(example_con)s
        >>> con.dcoh.by_band({"alpha": (8, 12), "beta": (15, 30)}).dims
        ('source', 'target', 'band', 'time_window')
        """
        return reductions.for_each(reductions.by_band, self._result, bands)

    @fill_doc
    def to_table(self) -> pd.DataFrame:
        """List the links in a tidy table, for pandas and R.

        Returns
        -------
        DataFrame
            A row for each cell off the diagonal, and a column for each coordinate and variable.
            A test's column ``finding`` names each finding once: ``"→"`` for an arrow, ``"—"`` for
            a link of unknown direction. A test's rows that only mirror others are left out.

        %(example_con)s
        >>> con.dcoh.to_table().groupby(["source", "target"])["dtf"].mean().idxmax()
        ('X', 'Y')
        """
        return tables.to_table(self._result)

    @fill_doc
    def to_styler(
        self,
        threshold: Threshold | None = None,
        *,
        frequency: Where | None = None,
        time: Where | None = None,
    ) -> "Styler":
        """Lay the links out as Table III of Guéguin et al. (2007), with the strong ones marked.

        Parameters
        ----------
        threshold : float | DataArray | None
            Cells above it are marked; of a test, those that are also significant. Pairs that are
            linked in no known direction are underlined.
        %(frequency_time)s

        Returns
        -------
        Styler
            Sources in columns and targets in rows, as in the paper; a block of columns for each
            frequency or band, if there are at most eight. Names are escaped for HTML.

        %(example_con)s
        >>> html = con.dcoh.to_styler(threshold=0.2, frequency=(15, 30)).to_html()
        """
        return tables.to_styler(*marks.value_and_marks(self._result), threshold, frequency, time)

    @fill_doc
    def to_mne_connectivity(self) -> "Container":
        """Convert to mne-connectivity's container.

        Returns
        -------
        SpectralConnectivity | SpectroTemporalConnectivity | TemporalConnectivity | Connectivity
            Whichever suits the dimensions. Its dense form is ``[seed, target]``.

        %(example_con)s
        >>> con.sel(frequency=[10, 20, 30]).dcoh.to_mne_connectivity().get_data("dense").shape
        (2, 2, 3)
        """
        return upstream.to_container(reductions.value_and_mask(self._result)[0].compute())

    @fill_doc
    def to_networkx(
        self,
        threshold: Threshold | None = None,
        *,
        frequency: Where | None = None,
        time: Where | None = None,
    ) -> "networkx.DiGraph":
        """Convert to a directed graph; of a test, only the significant links.

        Parameters
        ----------
        threshold : float | DataArray | None
            The value that a link must exceed.
        %(frequency_time)s

        Returns
        -------
        networkx.DiGraph
            Edges run from source to target, with the value as their ``weight``. Of a net flow,
            a delay or the like, only the leading direction has an edge. A test's pairs that are
            linked in no known direction are named in ``graph.graph["linked"]``.

        %(example_con)s
        >>> list(con.dcoh.to_networkx(threshold=0.2, frequency=(15, 30)).edges)
        [('X', 'Y')]
        """
        return graphs.to_networkx(*marks.value_and_marks(self._result), threshold, frequency, time)

    @copy_doc(viz.plot_matrix)
    def plot_matrix(self, **options: Any) -> "Figure":
        return viz.plot_matrix(self._result, **options)

    @copy_doc(viz.plot_graph)
    def plot_graph(self, threshold: Threshold | None = None, **options: Any) -> "Figure":
        return viz.plot_graph(self._result, threshold, **options)

    @copy_doc(viz.plot_topo)
    def plot_topo(self, info: Sensors | None = None, **options: Any) -> "Figure":
        return viz.plot_topo(self._result, info, **options)

    @copy_doc(viz.plot_spectra)
    def plot_spectra(
        self,
        power: "Recorded | mne.time_frequency.Spectrum | MVARModel | None" = None,
        **options: Any,
    ) -> "Figure":
        return viz.plot_spectra(self._result, power, **options)

    @copy_doc(viz.plot_tfr)
    def plot_tfr(self, **options: Any) -> "Figure":
        return viz.plot_tfr(self._result, **options)

    @copy_doc(viz.plot_flow)
    def plot_flow(self, direction: Literal["out", "in", "net"] = "out", **options: Any) -> "Figure":
        return viz.plot_flow(self._result, direction, **options)

    @copy_doc(viz.plot_flow_map)
    def plot_flow_map(self, info: Sensors | None = None, **options: Any) -> "Figure":
        return viz.plot_flow_map(self._result, info, **options)

    @copy_doc(viz.plot_sensitivity)
    def plot_sensitivity(self, **options: Any) -> "Figure":
        return viz.plot_sensitivity(cast(xr.Dataset, self._result), **options)

    @copy_doc(viz.plot_brain)
    def plot_brain(
        self, pos: "Sequence[mne.Label] | mne.channels.DigMontage | Positions", **options: Any
    ) -> "Figure":
        return viz.plot_brain(self._result, pos, **options)

    @copy_doc(viz.explore)
    def explore(self, **options: Any) -> "Figure":
        return viz.explore(self._result, **options)

    @copy_doc(viz.animate)
    def animate(self, fname: FileName | None = None, **options: Any) -> "FuncAnimation":
        return viz.animate(self._result, fname, **options)
