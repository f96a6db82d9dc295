"""Takes a request once through survey, search, build and describe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dysonq._errors import DysonqError, TooCostly, remedied
from dysonq._methods.construction import Construction
from dysonq._methods.contract import Candidate, Chance, Method
from dysonq._planning import amplifying, objectives
from dysonq._planning.description import describe
from dysonq._planning.plan import Plan
from dysonq._planning.remedies import remedy
from dysonq._planning.search import ROUGH_DOUBT, Search
from dysonq._planning.selection import Selection
from dysonq._planning.views import View
from dysonq._series.contract import Formulation, Request

_WORTH_SAYING = 3  # Times the cost that a limit may add before the plan warns of it.


@dataclass(frozen=True, eq=False)
class Planned:
    plan: Plan
    construction: Construction
    view: View  # The equation that the circuit solves.


class _Built(NamedTuple):
    view: View
    search: Search
    candidate: Candidate
    construction: Construction
    chance: Chance  # With any amplification.

    @property
    def score(self) -> tuple[float, ...]:
        """One that breaks the tolerance comes after all that keep it."""
        score = objectives.final_score(self.candidate, self.construction, self.chance.value)
        return not self.candidate.proposal.meets_tolerance, *score


@dataclass
class Searched:
    """The searches for one request, by how they ended."""

    open: list[tuple[View, Search]] = field(default_factory=list)  # These have finalists.
    too_costly: list[Search] = field(default_factory=list)  # A limit may be in these ones' way.
    refusals: list[DysonqError] = field(default_factory=list)  # Of all that have no finalist.


def make_plan(views: list[View], tolerance: float, selection: Selection) -> Planned:
    searched = searches(views, tolerance, selection, selection.methods)
    if not (found := searched.open):
        with remedied(remedy(views[0].survey, selection.is_automatic)):
            raise searched.refusals[0]
    found.sort(key=lambda entry: _rough_score(entry[1]))
    best = _build(*found[0])
    scores = {found[0][1]: best.score[1:]} if len(found) > 1 else {}
    for view, search in found[1:]:
        breaks, rough, *_ = _rough_score(search)
        if (breaks, rough / _doubt(view, search, scores)) < best.score[:2]:
            other = _build(view, search)
            scores[search] = other.score[1:]
            best = min(best, other, key=lambda built: built.score)
    scores = {search: search.rough_score for _, search in found} | scores
    reason = _reason(best, scores) if selection.is_automatic else None
    plan = describe(best.view, best.candidate, best.construction, best.chance, reason)
    lost = _lost_to_limits(best.search, [*(search for _, search in found), *searched.too_costly])
    plan = replace(plan, warnings=(*selection.warnings, *plan.warnings, *lost))
    return Planned(plan, best.construction, best.view)


def searches(
    views: list[View], tolerance: float, selection: Selection, methods: Sequence[Method]
) -> Searched:
    """Search each view with each of the selection's series, under each of these methods."""
    searched = Searched()
    for view in views:
        shared = Request(
            view.equation, view.survey, tolerance, selection.choices, methods[0].demands
        )
        for series in selection.series:
            forms: dict[float, list[Formulation]] = {}
            for method in methods:
                demands = method.demands
                request = replace(shared, demands=demands)
                key = demands.source_segments if view.survey.b_max else 0
                search = None
                try:
                    if key not in forms:
                        forms[key] = series.formulations(request)
                    search = Search(request, series, method, forms[key])
                    if search.finalists:
                        searched.open.append((view, search))
                except DysonqError as error:
                    searched.refusals.append(error)
                    if search and isinstance(error, TooCostly):
                        searched.too_costly.append(search)
    return searched


def _lost_to_limits(winner: Search, tried: list[Search]) -> Iterator[str]:
    """A warning where a circuit that is past a limit would have been far cheaper."""
    blocked = [
        (objectives.rough_score(search.blocked, across_encodings=True)[0], search, search.blocked)
        for search in tried
        if search.blocked
    ]
    if blocked:
        score, search, candidate = min(blocked, key=lambda entry: entry[0])
        if (ratio := winner.rough_score[0] / (score or 1)) >= _WORTH_SAYING:
            measure = objectives.measure_name(candidate.request.choices.objective)
            yield (
                f"a circuit of {_name(search)} would take about {_rounded(ratio)} times fewer "
                f"{measure}, but {candidate.proposal.obstacle}. "
                f"{candidate.proposal.way_round}, and it may fit."
            )


def _name(search: Search) -> str:
    return f"{search.series.name} with {search.method.name}"


def _rounded(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}"


def _doubt(view: View, search: Search, built: dict[Search, tuple[float, ...]]) -> float:
    """By how many times its rough score may be too high. Its like, once built, shows that."""
    usual = search.method.gain_from_measuring if view.survey.profile else ROUGH_DOUBT
    gains = [
        other.rough_score[0] / (score[0] or 1)
        for other, score in built.items()
        if other.method is search.method
    ]
    return min(max(gains), usual) if gains and search.is_dear else usual


def _rough_score(search: Search) -> tuple[float, ...]:
    return not search.finalists[0].proposal.meets_tolerance, *search.rough_score


def _build(view: View, search: Search) -> _Built:
    candidate, segments = search.best()
    design = candidate.design(segments)
    plain = amplifying.plain_chance(candidate, design)
    amplification = amplifying.amplification_for(candidate, plain)
    chance = amplifying.amplified_chance(plain, amplification)
    return _Built(view, search, candidate, Construction(design, amplification), chance)


def _reason(best: _Built, scores: dict[Search, tuple[float, ...]]) -> str:
    """Why auto took this one, in a line."""
    others = {
        search: score for search, score in scores.items() if _name(search) != _name(best.search)
    }
    if not others:
        return f"{_name(best.search)} is the only one that suits this equation and these choices"
    second = min(others, key=lambda search: others[search])
    measure = objectives.measure_name(best.candidate.request.choices.objective)
    ratio = max(others[second][0] / (scores[best.search][0] or 1), 1)
    return (
        f"{_name(best.search)} takes the fewest {measure}; the next, {_name(second)}, takes about "
        f"{_rounded(ratio)} times as many"
    )
