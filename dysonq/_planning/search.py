"""Finds the best candidate of one series under one method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from dysonq import _limits
from dysonq._errors import DysonqError, TooCostly
from dysonq._methods.contract import Candidate, Method
from dysonq._planning.objectives import COUNTED, built_score, calls_score, rough_score
from dysonq._series.contract import Formulation, Proposal, Request, Series
from dysonq._series.segments import Segments
from dysonq._series.shortlist import checking_factor

_FINALISTS = 6
_COUNTED_PER_FORM = 3
_DEAR_CX = 2000  # Of one call.
_MEASURING_SECONDS = 0.1  # By the matrices' own formula, so that every machine plans alike.
# A rough score this many times the best may still win: once measured, and otherwise.
_MEASURED_DOUBT = 6
ROUGH_DOUBT = 1.5
# A long table is slow to build and to simulate, so it must lower the score this many times.
_WORTH_OF_A_TABLE = 1.5


def _overall_score(candidate: Candidate) -> tuple[float, ...]:
    first, *rest = rough_score(candidate, across_encodings=True)
    samples = candidate.proposal.segments * candidate.proposal.samples
    return first * checking_factor(candidate.request, samples), *rest


@dataclass(frozen=True, eq=False)
class Search:
    request: Request
    series: Series
    method: Method
    forms: list[Formulation]

    @cached_property
    def finalists(self) -> list[Candidate]:
        """The few that are worth building, by their rough scores, best first."""
        choices, found = self.request.choices, self._finalists()
        if found[0].proposal.meets_tolerance or choices.segments:
            return found
        # No number of segments makes up for the overrides, so take the usual one.
        free = replace(self._with(order=None, samples=None), series=self.series.unforced())
        usual = free._finalists()[0].proposal
        if not usual.meets_tolerance and free.blocked:  # A limit is to blame, and no override.
            raise TooCostly(free._refusal())
        return self._with(segments=usual.segments)._finalists()

    @property
    def rough_score(self) -> tuple[float, ...]:
        return _overall_score(self.finalists[0])

    @cached_property
    def is_dear(self) -> bool:
        """Whether counting every finalist would take many seconds, as its oracles are long tables.

        Those outweigh the rest of the circuit, and their formulas are good.
        """
        proposal = self.finalists[0].proposal
        is_long = proposal.effort().cx > _DEAR_CX * proposal.order
        return self.request.choices.objective in COUNTED and proposal.form.is_timed and is_long

    def best(self) -> tuple[Candidate, Segments]:
        """Builds the finalists, and measures what is quick to measure."""
        if self.is_dear:
            candidate, segments = min(self._measured(), key=lambda entry: _overall_score(entry[0]))
        else:
            built = [entry for finalist in self.finalists for entry in _refined(finalist)]
            candidate, segments = min(built, key=lambda entry: built_score(*entry))
        choices = self.request.choices
        if choices.paper and not choices.segments:
            # The built oracle's λ may be a little below the estimate that chose r.
            reach = candidate.proposal.lam_oracle * self.request.survey.duration
            if (count := max(1, math.ceil(reach - 1e-9))) != segments.count:
                return replace(self._with(segments=count), forms=[candidate.form]).best()
        return candidate.tuned(segments, calls_score), segments

    def _measured(self) -> Iterator[tuple[Candidate, Segments]]:
        """The first finalist, and as many more as are quick to measure."""
        seconds = 0.0
        for finalist in self.finalists:
            built, segments = finalist.proposal.build()
            yield from (
                (found, segments) for found in finalist.refined(built, segments, rough_score)
            )
            if (seconds := seconds + segments.matrices.dense_seconds) > _MEASURING_SECONDS:
                return

    def _with(self, **changes: int | None) -> Search:
        choices = replace(self.request.choices, **changes)  # type: ignore[arg-type]
        return replace(self, request=replace(self.request, choices=choices))

    @cached_property
    def _proposals(self) -> list[list[Proposal]]:
        """Those of each form, whether or not they can be built."""
        return [list(self._proposed(form)) for form in self.forms]

    @cached_property
    def blocked(self) -> Candidate | None:
        """The best candidate that only a limit on its size keeps from being built."""
        found: list[Candidate] = []
        for proposal in chain(*self._proposals):
            if proposal.obstacle and proposal.has_usable_lam and proposal.meets_tolerance:
                with suppress(DysonqError):
                    found += self.method.candidates(proposal)
        return min(found, key=_overall_score, default=None)

    def _finalists(self) -> list[Candidate]:
        groups = [
            [p for p in proposals if not p.obstacle and p.has_long_table == is_long]
            for proposals in self._proposals
            for is_long in (False, True)
        ]
        rankings = [ranking for group in groups if (ranking := self._ranked(group))]
        if not rankings:
            is_turned_down = any(groups) and not self.blocked  # By the method, and by no limit.
            raise TooCostly((is_turned_down and self.method.refusal) or self._refusal())
        rankings = [r for r in rankings if r[0].proposal.meets_tolerance] or rankings
        is_counted = self.request.choices.objective in COUNTED
        taken = _COUNTED_PER_FORM if is_counted else 1
        found = sorted((c for ranking in rankings for c in ranking[:taken]), key=_overall_score)
        found = _without_needless_tables(found)
        # Measuring can change a rough score severalfold, but hardly within one family.
        doubt = _MEASURED_DOUBT if self.request.survey.profile else ROUGH_DOUBT
        limit = doubt * _overall_score(found[0])[0]
        families: dict[object, Candidate] = {}
        for candidate in found:
            if _overall_score(candidate)[0] <= limit:
                family = candidate if is_counted else (candidate.form.level, candidate.form.shift)
                families.setdefault(family, candidate)
        return list(families.values())[:_FINALISTS]

    def _proposed(self, form: Formulation) -> Iterator[Proposal]:
        request, demands = self.request, self.request.demands
        most = min(demands.most_segments, demands.source_segments if form.b else math.inf)
        if request.choices.segments:
            counts = {request.choices.segments}
        else:
            counts = {int(min(n, most)) for n in self.series.segment_counts(request, form)}
            # Those past the limit stay too, so that the planner can say what the limit costs.
            counts |= {min(n, _limits.SEGMENTS) for n in counts}
        for count in sorted(counts):
            yield from self.series.proposals(request, form, count)

    def _ranked(self, proposals: list[Proposal]) -> list[Candidate]:
        """The best candidate for each number of segments, best first.

        If the overrides leave none within the tolerance, the others are ranked.
        """
        best: dict[int, tuple[tuple[float, ...], Candidate]] = {}
        for keeps_tolerance in (True, False):
            for proposal in (p for p in proposals if p.meets_tolerance == keeps_tolerance):
                for candidate in self.method.candidates(proposal):
                    score = rough_score(candidate)
                    if proposal.segments not in best or score < best[proposal.segments][0]:
                        best[proposal.segments] = score, candidate
            if best:
                break
        return [candidate for _, candidate in sorted(best.values(), key=lambda entry: entry[0])]

    def _refusal(self) -> str:
        """Names the limit that is in the way of the best circuit."""
        obstacles = [p for p in chain(*self._proposals) if p.obstacle]
        nearest = self.blocked.proposal if self.blocked else next(iter(obstacles), None)
        cause = f": {nearest.obstacle}" if nearest else ""
        cure = nearest.way_round if nearest else "Loosen the tolerance"
        return (
            f"no circuit of the series {self.series.name} fits the limits{cause}. {cure}, or drop "
            f"any override.{self.request.survey.sampling.jump_note}"
        )


def _without_needless_tables(found: list[Candidate]) -> list[Candidate]:
    """Drop each candidate whose long table saves little. `found` is sorted, best first."""
    short = [candidate for candidate in found if not candidate.proposal.has_long_table]
    if not short:
        return found
    limit = _overall_score(short[0])[0] / _WORTH_OF_A_TABLE
    return [c for c in found if c in short or _overall_score(c)[0] < limit]


def _refined(candidate: Candidate) -> Iterator[tuple[Candidate, Segments]]:
    for variant in candidate.proposal.variants():
        built, segments = variant.build()
        yield from ((found, segments) for found in candidate.refined(built, segments, rough_score))
