import argparse

import mne

from ..tables import report
from . import (
    artefacts,
    calibration,
    designs,
    direction,
    events,
    outside,
    real_data,
    robustness,
    sensitivity,
)
from .recovery import claims, sources, sparse, switching

TABLES = {
    "calibration": calibration,
    "robustness": robustness,
    "direction": direction,
    "events": events,
    "designs": designs,
    "sensitivity": sensitivity,
    "artefacts": artefacts,
    "outside": outside,
    "sources": sources,
    "sparse": sparse,
    "switching": switching,
    "claims": claims,
    "recordings": real_data,
}

parser = argparse.ArgumentParser(description="Measure error rates, power and recovery.")
parser.add_argument("--only", choices=TABLES)
parser.add_argument("--runs", type=int, help="fewer runs than the published ones, for a quick look")
parser.add_argument("--save", action="store_true", help="replace the tables in doc/figures")
arguments = parser.parse_args()
mne.set_log_level("error")
for name in [arguments.only] if arguments.only else TABLES:
    study = TABLES[name]
    report(
        name,
        study.HEADER,
        study.rows(arguments.runs or study.RUNS),
        arguments.save and name != "recordings",
    )
