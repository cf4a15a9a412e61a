"""How much data, and how much memory, one fit has."""

import numpy as np

from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.memory import require_memory
from ...._utils.messages import warn
from ..design import Design


class SampleSize:
    """How many rows one fit has, and so which orders it can bear."""

    def __init__(self, signals: Signals, windows: Windows, size: int) -> None:
        self.size, self.sfreq, self.sliding = size, signals.sfreq, windows.whole is None
        self.lengths = np.array([stop - start for start, stop in windows.spans(0)])
        self.epochs = max(round(signals.epochs_per_fit * signals.independent_share), 1)

    def rows(self, order: int) -> int:
        """The number of independent rows."""
        return int(self.epochs * np.maximum(self.lengths - order, 0).sum())

    def largest_order(self, rows_per_regressor: float = 1) -> int:
        """The largest order that leaves this many rows, and enough for the noise."""
        low, high = 0, int(self.lengths.max())
        while high - low > 1:
            middle = (low + high) // 2
            fits = self.rows(middle) >= self.size * (rows_per_regressor * middle + 1)
            low, high = (middle, high) if fits else (low, middle)
        return low

    def require(self, name: str, order: int, ridge: bool) -> None:
        """Refuse an order that the data cannot determine; a ridge makes up for missing rows."""
        if order <= self.largest_order() or (ridge and self.rows(order) > 1):
            return
        needed = (order + np.ceil(self.size * (order + 1) / self.epochs)) / self.sfreq
        largest = self.largest_order()
        lower = f"{name}={largest} at most" if largest else "fewer channels"
        raise ValueError(
            f"The {'window' if self.sliding else 'span'} is too short for {name}={order}: it gives "
            f"{self.rows(order)} rows for {self.size * order} regressors and the noise of "
            f"{self.size} channels. Use {lower}, or a window or span of at least "
            f"{np.ceil(needed * 1e4) / 1e4:g} s, or more epochs."
        )


def require_workspace(design: Design, n_channels: int) -> None:
    """Refuse a model whose fit alone would not fit in memory."""
    edges = 0 if design.segment else 3 * design.order
    shared = (design.order + 1) * n_channels * (n_channels + edges)
    require_memory(
        8 * (4 * design.model_values + shared),
        f"Fitting {design.width} channels at order {design.order}",
        "lower order or max_order, ask for fewer frequencies, use picks, or pairwise=True",
    )


def warn_few_rows(sample_size: SampleSize, design: Design) -> None:
    rows = sample_size.rows(design.order)
    if rows < 2 * design.regressors and not design.ridge:
        whole = "Every pair" if design.pairwise else "The fit"
        where = "Every window" if sample_size.sliding else whole
        warn(
            f"{where} has only {rows} rows for {design.regressors} regressors, under 2 rows per "
            "regressor, so the values are mostly noise. Lower the order, use more data, "
            'or ridge="auto".'
        )
