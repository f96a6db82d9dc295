"""Prints every table, or those that are named."""

import sys
import warnings

import dysonq
from benchmarks import paper, peers, savings, scale, simulators

BENCHMARKS = {
    "calls": savings.calls_against_the_paper,
    "cancellation": savings.cancellation,
    "nwqlib": peers.against_nwqlib,
    "arithmetic": peers.against_qualtran,
    "blocks": simulators.blocks_speed,
    "sparse": simulators.sparse_agreement,
    "export": scale.export_speed,
    "size": scale.huge_problems,
    "files": scale.sparse_files,
    "solver": paper.solver_table,
    "theorems": paper.theorems,
    "ordering": paper.ordering,
}


def main(names: list[str]) -> None:
    if set(names) - set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
    warnings.simplefilter("ignore", dysonq.DysonqWarning)
    for name in names or BENCHMARKS:
        print(f"\n## {name}")
        BENCHMARKS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
