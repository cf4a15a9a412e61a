"""A result as a NetworkX graph."""

from typing import Any

import numpy as np
import xarray as xr

from .labels import flat
from .marks import ARROW, LINE, arrow_values, first_of_pair, limits_for, strongest
from .reductions import one_matrix


def to_networkx(
    con: xr.DataArray,
    marks: xr.DataArray | None,
    threshold: Any,
    frequency: Any,
    time: Any,
) -> Any:
    """A directed graph with an edge for each link that is marked and above the threshold."""
    try:
        import networkx
    except ImportError as error:
        raise ImportError("to_networkx needs NetworkX: pip install networkx") from error
    if marks is not None:
        marks = strongest(marks, "source", "target", frequency=frequency, time=time)
    matrix = arrow_values(one_matrix(con, frequency, time), marks)
    if (limits := limits_for(con, threshold)) is not None:
        threshold = one_matrix(limits, frequency, time)
    kept = matrix.notnull() & (matrix != 0) if threshold is None else matrix > threshold
    sources, targets = matrix["source"].values.tolist(), matrix["target"].values.tolist()
    graph = networkx.DiGraph()
    graph.graph.update(flat(con.attrs))
    if marks is not None:
        kept, lines = kept & (marks == ARROW), (marks == LINE) & first_of_pair(marks)
        pairs = (f"{sources[i]}–{targets[j]}" for i, j in np.argwhere(lines.values))
        graph.graph["linked"] = "; ".join(pairs)  # as text, which every format of graph can hold
    graph.add_nodes_from(sources + targets)
    graph.add_weighted_edges_from(
        (sources[i], targets[j], matrix.values[i, j].item()) for i, j in np.argwhere(kept.values)
    )
    return graph
