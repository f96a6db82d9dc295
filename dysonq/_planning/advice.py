"""Says when the method auto would be cheaper, from rough scores alone, which take little time."""

from __future__ import annotations

from dataclasses import replace

from dysonq._memo import memo_scope
from dysonq._output import count_text
from dysonq._planning.amplifying import runs
from dysonq._planning.planner import Planned, searches
from dysonq._planning.selection import AUTO, selection

_WORTH_SAYING = 1.5  # Times fewer calls.


@memo_scope()
def cheaper_plan(planned: Planned, calls: float) -> str | None:
    """`calls` is the plan's own figure per accepted run."""
    automatic = selection({"method": AUTO, "objective": "calls"})
    # Those whose rough scores are surest come first, and the others are tried only if they fail.
    for method in sorted(automatic.methods, key=lambda method: method.gain_from_measuring):
        own = planned.plan.series, planned.plan.method
        others = tuple(series for series in automatic.series if (series.name, method.name) != own)
        wanted = replace(automatic, series=others)
        found = searches([planned.view], planned.plan.tolerance, wanted, [method]).open
        finalists = [(search.finalists[0], search.series.name) for _, search in found]
        fewest, series = min(
            ((c.calls * runs(c), name) for c, name in finalists if c.proposal.meets_tolerance),
            default=(calls, ""),
        )
        if 0 < fewest * _WORTH_SAYING < calls:
            return (
                f"The series {series} with the method {method.name} would be cheaper: about "
                f"{count_text(fewest)} calls to U_A per accepted run, "
                f"{count_text(float(f'{calls / fewest:.2g}'))} times fewer. "
                "Use --method auto --objective calls."
            )
    return None
