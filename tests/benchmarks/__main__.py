import argparse

import mne

from ..tables import report
from . import checks, costs, lazy, memory, scale, speed, waits

TABLES = {
    "speed": speed,
    "waits": waits,
    "checks": checks,
    "costs": costs,
    "scale": scale,
    "memory": memory,
    "lazy": lazy,
}

parser = argparse.ArgumentParser(
    description="Time mne_dcoh against its peers. Run nothing else meanwhile."
)
parser.add_argument("--only", choices=TABLES)
parser.add_argument("--save", action="store_true", help="replace the tables in doc/figures")
arguments = parser.parse_args()
mne.set_log_level("error")
for name in [arguments.only] if arguments.only else TABLES:
    report(name, TABLES[name].HEADER, TABLES[name].rows(), arguments.save)
