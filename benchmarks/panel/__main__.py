"""Run the designs whose names start with any NAME: `python -m benchmarks.panel [NAME ...]`."""

import argparse

from benchmarks.harness import show
from benchmarks.panel import designs, run

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", default=[""], metavar="NAME")
parser.add_argument("--samples", type=int, default=100)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--tuning", action="store_true", help="leave out the held-out designs")
options = parser.parse_args()
chosen = [
    design
    for design in designs()
    if design.name.startswith(tuple(options.names)) and not (options.tuning and design.held_out)
]
if not chosen:
    parser.error(f"no such design. They are {', '.join(d.name for d in designs())}.")
show("False comfort", (run(design, options.samples, options.seed) for design in chosen))
