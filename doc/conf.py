import os
import warnings
from pathlib import Path

from docutils.nodes import SkipNode
from latex2mathml.converter import convert
from sphinx_gallery.sorting import ExplicitOrder

import mne_dcoh

project = "mne_dcoh"
copyright = "2026, the mne_dcoh developers"
release = mne_dcoh.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "numpydoc",
    "sphinxcontrib.bibtex",
    "sphinx_gallery.gen_gallery",
]
bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"
html_math_renderer = "mathml"
exclude_patterns = ["_build"]
templates_path = ["_templates"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {
    # numpydoc's own links for these two are errors where Python's manual cannot be reached.
    "bool": "bool",
    "generator": "collections.abc.Generator",
    "Epochs": "mne.Epochs",
    "Evoked": "mne.Evoked",
    "Raw": "mne.io.Raw",
    "Info": "mne.Info",
    "ICA": "mne.preprocessing.ICA",
    "Report": "mne.Report",
    "DataArray": "xarray.DataArray",
    "Dataset": "xarray.Dataset",
    "DataFrame": "pandas.DataFrame",
    "Figure": "matplotlib.figure.Figure",
}
OTHER_MANUALS = {
    "python": "https://docs.python.org/3",
    "numpy": "https://numpy.org/doc/stable",
    "pandas": "https://pandas.pydata.org/docs",
    "xarray": "https://docs.xarray.dev/en/stable",
    "matplotlib": "https://matplotlib.org/stable",
    "mne": "https://mne.tools/stable",
    "mne_connectivity": "https://mne.tools/mne-connectivity/stable",
}
# Without a network, their names stay plain text.
IS_OFFLINE = bool(os.environ.get("MNE_DCOH_OFFLINE"))
intersphinx_mapping = {} if IS_OFFLINE else {k: (url, None) for k, url in OTHER_MANUALS.items()}

html_theme = "pydata_sphinx_theme"
html_title = "mne_dcoh"
html_theme_options = {
    "header_links_before_dropdown": 6,
    "navbar_align": "left",
    "navbar_persistent": ["search-button"],
    "secondary_sidebar_items": {"[!a]*": ["page-toc"], "api": ["page-toc"], "auto_examples/*": []},
}
html_sidebars = {page.stem: [] for page in Path(__file__).parent.glob("*.rst")}
html_static_path = ["_static"]
html_css_files = ["style.css"]

SECTIONS = [f"../examples/{name}" for name in ("recordings", "studies", "papers")]
EXAMPLES = [
    "quick_start.py",
    "tutorial.py",
    *("sound_to_spikes.py", "retina.py", "speech.py", "whisker.py", "event_related.py"),
    *("seizure.py", "scalp.py"),
    *(
        "resting_group.py",
        "source_space.py",
        "trials.py",
        "group_analysis.py",
        "mne_connectivity_script.py",
    ),
    *("paper_workflow.py", "pairwise_or_multivariate.py", "mediation.py", "delay.py"),
    "spike_trains.py",
]
# The seizure has no public download, so its example runs only where the recording is.
HAS_SEIZURE = Path(os.environ.get("MNE_DCOH_RECORDINGS", ""), "seizure").is_dir()
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py" if HAS_SEIZURE else r"(?<!seizure)\.py",
    "subsection_order": ExplicitOrder(SECTIONS),
    "nested_sections": False,
    "within_subsection_order": ExplicitOrder(EXAMPLES),
    "matplotlib_animations": True,
    "remove_config_comments": True,
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
}

os.environ["TQDM_DISABLE"] = "1"  # progress bars do not belong on a page
# An example's warnings are part of its page, without the path of the machine that built it.
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"


def write_measures(_):
    """Make the manual's table of measures from the registry."""
    lines = [".. list-table::", "   :header-rows: 1", "   :widths: 26 46 10 18", ""]
    rows = [("Name", "Value", "Range", "From")]
    table = mne_dcoh.available_methods(details=True)
    for name, row in table.iterrows():
        if name.partition("_")[2] not in table.index or row["family"] != "time-resolved":
            bounds = f"{row['low']:g} to {row['high']:g}".replace("inf", "∞").replace("-", "−")
            rows.append(
                (
                    f"``{name}``: {row['long_name']}",
                    f":math:`{row['formula']}`",
                    bounds,
                    row["reference"],
                )
            )
    lines += ["   * - " + "\n     - ".join(row) for row in rows]
    file = Path(__file__).parent / "generated" / "measures.inc"
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join(lines) + "\n", "utf-8")


def as_mathml(display):
    """Browsers draw MathML themselves, so formulas need no script from the network."""

    def visit(translator, node):
        markup = convert(node.astext(), display=display)
        if "\\" in markup:  # the converter passes on the commands that it does not know
            raise ValueError(f"This formula would show its source: {node.astext()}")
        translator.body.append(markup)
        raise SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", as_mathml("inline"), as_mathml("block"))
    app.connect("builder-inited", write_measures)
