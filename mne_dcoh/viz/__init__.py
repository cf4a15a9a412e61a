"""Pictures of results and models. Matplotlib is imported when the first one is drawn."""

from ._arrows import animate, plot_graph, plot_topo
from ._brain import plot_brain
from ._explore import explore
from ._flow import plot_flow
from ._grids import plot_spectra, plot_tfr
from ._matrix import plot_matrix
from ._models import plot_model_spectrum, plot_order, plot_validation
from ._panels import plot_delay, plot_mediation
from ._scalp import plot_flow_map
from ._sensitivity import plot_sensitivity

__all__ = [
    "animate",
    "explore",
    "plot_brain",
    "plot_delay",
    "plot_flow",
    "plot_flow_map",
    "plot_graph",
    "plot_matrix",
    "plot_mediation",
    "plot_model_spectrum",
    "plot_order",
    "plot_sensitivity",
    "plot_spectra",
    "plot_tfr",
    "plot_topo",
    "plot_validation",
]
