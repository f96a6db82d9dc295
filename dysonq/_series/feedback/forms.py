"""The ways to pose an equation as A = -c - iH + B, with any b as an appended unknown."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from dysonq._blocks.encoding import Encoding, Shape
from dysonq._errors import DysonqError
from dysonq._memo import memoised
from dysonq._oracles.functions import Grid
from dysonq._oracles.recipes import Declared, Recipe
from dysonq._oracles.user_circuit import UserCircuit, circuit_uses
from dysonq._oracles.wrappers import AppendedState, Zero
from dysonq._problem.operators import Bands, Encoded
from dysonq._problem.terms import Term, centre, shifted
from dysonq._series.contract import Formulation, Request
from dysonq._series.feedback.recipes import Blended, Border, Fixed, Pair, Swing
from dysonq._series.feedback.splitting import is_varying_loss, split, varying_losses
from dysonq._series.posing import Family, Posing, has_many_fits, levels, with_unknown
from dysonq._survey.opaque import OpaqueEquation
from dysonq._types import Span

SPLITS = ("hermitian", "blended", "none")

_ZERO_REACH = 1e-9  # The βT that is given to an oracle for the zero matrix.
_DISTINCT_LEVELS = 1.5  # Closer levels count as one.
_LEVEL_ROUNDS = 20
_TRIAL_CELLS = 8  # Enough to build each term that is not 0 nearly everywhere.
_LARGE_CENTRE = 0.3  # Of a varying loss's norm. Blending a smaller one seldom pays.
_FEW_AND_MANY_BITS = (2, 30)  # Time registers at which recipes are compared.


@dataclass(frozen=True, eq=False, kw_only=True)
class FeedbackForm(Formulation):
    """Its `norm` bounds ‖H‖ + ‖B‖."""

    a: Pair
    split: str
    roles: tuple[str, ...] = ("U_A",)  # What one call counts as, innermost first.
    given_uses: Counter[UserCircuit] = field(default_factory=Counter)  # In A, as the user gave it.

    @property
    def excess(self) -> float:
        """β - Re c, the rate at which λ_V grows."""
        return self.a.beta - self.shift.real

    def calls_for(self, blocks: Iterable[Encoding]) -> int:
        """The calls to U_A that one step with these oracles counts as.

        A user's circuit that stands in both H and B is used twice, where U_A would use it once.
        """
        used = circuit_uses(blocks)
        ratios = (math.ceil(used[circuit] / count) for circuit, count in self.given_uses.items())
        return max(ratios, default=1) or 1


class _Part(NamedTuple):
    """H or B. An empty family is the zero matrix."""

    shift: complex
    family: Family
    norm: float

    def nearest(self, encoding: str, functions: str) -> Recipe:
        keys = product((functions, "formula"), (encoding, "mixed"))
        return next(self.family[e, f] for f, e in keys if (e, f) in self.family)

    def recipe(self, encoding: str, functions: str) -> Recipe | None:
        return self.nearest(encoding, functions) if self.family else None


def formulations(request: Request, splits: Sequence[str]) -> list[FeedbackForm]:
    equation, choices, has_b = request.equation, request.choices, request.survey.b_max > 0
    if has_b and choices.rhs not in (None, "appended"):
        raise DysonqError("rhs: the series feedback takes b as an appended unknown. Leave rhs out.")
    tried = _levels(request) if has_b else [0.0]
    if isinstance(equation, OpaqueEquation):
        forms = [_opaque(equation, request, level) for level in tried]
        forms = [
            form for form in forms if form.split in splits and choices.shift in (None, form.shift)
        ]
    else:
        posing, forms = Posing(equation, request), []
        for level in tried:
            forms += request.posed(("feedback", level), partial(_posed, posing, level, splits))
    if not forms:
        raise DysonqError(
            "the series feedback cannot pose this equation with the encoding, functions, shift and "
            "split that were given. Leave some of them out."
        )
    return _unbeaten(forms, request)


@memoised
def calls_a_step(form: FeedbackForm, span: Span) -> int:
    """Roughly `calls_for`, before the time grid is known."""
    if not form.given_uses:
        return 1
    return form.calls_for([form.a.build(Grid(*span, _TRIAL_CELLS if form.is_timed else 1))])


def _levels(request: Request) -> list[float]:
    """One segment costs exp(∫‖b‖/(2·level)), and many segments cost what they do for dyson."""
    survey, usual = request.survey, levels(request)
    if request.choices.level:
        return usual
    level = push = survey.b_max * survey.duration / 2
    for _ in range(_LEVEL_ROUNDS):  # The least of ‖(x0, level)‖·exp(push/level).
        level = (push * (survey.start_norm**2 + level**2)) ** (1 / 3)
    found = [float(f"{level:.2g}")]
    if request.demands.source_segments > 1 and level > _DISTINCT_LEVELS * usual[-1]:
        found.append(usual[-1])
    return found


def _unbeaten(forms: list[FeedbackForm], request: Request) -> list[FeedbackForm]:
    """Drop each that another of its level beats in calls, growth, gates and ancillas alike."""

    def merits(form: FeedbackForm) -> list[float]:
        pair = form.a
        efforts = list(astuple(form.start.effort)) if form.start else []
        efforts += [x for bits in _FEW_AND_MANY_BITS for x in astuple(pair.effort(bits))]
        needs_edges = request.survey.has_jumps and not form.averages_jumps
        kinds = pair.alpha > 0, pair.beta > 0
        return [
            pair.lam,
            calls_a_step(form, request.equation.span),
            form.excess,
            *kinds,
            pair.ancillas,
            needs_edges,
            *efforts,
        ]

    def beats(theirs: list[float], mine: list[float], noise: float) -> bool:
        return all(their <= my + noise for their, my in zip(theirs, mine, strict=True))

    kept: list[tuple[FeedbackForm, list[float]]] = []
    for form in forms:
        mine, noise = merits(form), min(1e-9 * form.a.lam, 1e-3)
        if not any(old.level == form.level and beats(its, mine, noise) for old, its in kept):
            kept = [e for e in kept if not (e[0].level == form.level and beats(mine, e[1], noise))]
            kept.append((form, mine))
    return [form for form, _ in kept]


def _posed(posing: Posing, level: float, splits: Sequence[str]) -> Iterator[FeedbackForm]:
    request, precision = posing.request, posing.request.precision(level)
    is_merged = bool(level) and posing.can_merge_b
    terms, vector = posing.merged_terms(level) if is_merged else (posing.a, None)
    size = posing.equation.size + 1 if is_merged else posing.size
    start, is_bordered = posing.start(precision, vector), bool(level) and not is_merged
    nothing = Fixed(Zero(size, _ZERO_REACH / request.survey.duration))
    encoded = (term.operator for term in posing.equation.a if isinstance(term.operator, Encoded))
    given_uses = circuit_uses(operator.block for operator in encoded if operator.block)
    for name, lossless, lossy in _Splitter(posing, terms, size, precision, is_bordered).splits(
        splits
    ):
        pairs: dict[tuple[str, str], Pair] = {}
        known: dict[object, Pair] = {}
        for key in [*lossless.family, *lossy.family] or [("mixed", "formula")]:
            h, b = lossless.recipe(*key), lossy.recipe(*key)
            pairs[key] = known.setdefault((h, b), Pair(h, b if h or b else nothing))
        norm, shift = lossless.norm + lossy.norm, lossy.shift - 1j * lossless.shift
        for plain in posing.allowed(dict(pairs), norm, start, precision, holds_b=is_merged):
            pair = pairs.get((plain.encoding, plain.functions)) or pairs[plain.encoding, "formula"]
            fields: dict[str, Any] = vars(plain) | {"a": pair, "shift": shift}
            form = FeedbackForm(split=name, given_uses=given_uses, **fields)
            if is_merged:
                form = with_unknown(replace(form, roles=("U_b", "U_A")), size - 1, level, request)
            yield _bordered(form, level, request) if form.b else form


@dataclass(frozen=True, eq=False)
class _Splitter:
    """Gives H and B for one matrix, with every shift that is worth trying."""

    posing: Posing
    terms: Sequence[Term]
    size: int
    precision: float
    is_bordered: bool  # A border has no imaginary shift.

    def splits(self, names: Sequence[str]) -> Iterator[tuple[str, _Part, _Part]]:
        given, span = self.posing.request.choices.shift, self.posing.equation.span
        if self.is_bordered and given and given.imag:
            return
        lossless, lossy = split(self.terms, span)
        share, is_forced = 0.5 if lossless and lossy else 1.0, len(names) == 1
        shifts = [-given.imag] if given is not None else _real(self._centring(lossless))
        h = self._parts(lossless, [0] if self.is_bordered else shifts, share)
        if "hermitian" in names and (lossless or is_forced):
            b = self._parts(lossy, _real(self._centring(lossy)), share)
            yield from (("hermitian", *pair) for pair in product(h, b))
        is_thorough = is_forced or not has_many_fits(self.posing.request)
        if "none" in names and ((lossy and is_thorough) or is_forced or not lossless):
            shifts = self._centring(self.terms)
            b = self._parts(self.terms, _real(shifts) if self.is_bordered else shifts, 1.0)
            yield from (("none", _Part(0, {}, 0.0), part) for part in b)
        least = 0 if is_thorough else _LARGE_CENTRE
        large = (t for t in lossy if abs(t.operator.centre.real) >= least * t.operator.norm_bound())
        if "blended" in names and any(is_varying_loss(term, span) for term in large):
            yield from (("blended", *pair) for pair in product(h, self._blended(lossy, share)))

    def _centring(self, terms: Sequence[Term]) -> list[complex]:
        """No shift is never better than one that centres the matrix."""
        shifts = self.posing.shifts(terms)
        return [shift for shift in shifts if shift] or shifts

    def _parts(self, terms: Sequence[Term], shifts: Sequence[complex], share: float) -> list[_Part]:
        found = []
        for shift in dict.fromkeys(shifts):
            moved = shifted(terms, shift, Bands(self.size, {0: 1}))
            family = (
                self.posing.family(moved, self.size, share * self.precision) if moved else ({}, 0)
            )
            found.append(_Part(shift, *family))
        return found

    def _blended(self, lossy: Sequence[Term], share: float) -> Iterator[_Part]:
        plain, losses = varying_losses(lossy, self.posing.equation.span)
        extra = sum(2 * loss.half * loss.rest for loss in losses)  # The shift that centres them.
        share /= 1 + 2 * len(losses)
        matrices = [self._parts([m], [0], share / (2 * half))[0] for m, _, _, half in losses]
        functions = [
            _Part(
                0,
                *self.posing.family(
                    [Term(Bands(1, {0: 1}), g)],
                    1,
                    share * self.precision / (m.operator.norm_bound() + rest),
                ),
            )
            for m, rest, g, _ in losses
        ]
        shift, given = -centre(plain).real, self.posing.request.choices.shift
        if given is not None and given.real != shift + extra:
            shift = given.real - extra
        (base,) = self._parts(plain, [shift], share)
        family: Family = {}
        for encoding in dict.fromkeys(key[0] for part in (base, *matrices) for key in part.family):
            for kind in dict.fromkeys(key[1] for part in (base, *functions) for key in part.family):
                swings = [
                    Swing(
                        matrix.nearest(encoding, kind), rest, function.nearest("mixed", kind), half
                    )
                    for matrix, function, (_, rest, _, half) in zip(
                        matrices, functions, losses, strict=True
                    )
                ]
                family[encoding, kind] = Blended(base.recipe(encoding, kind), swings)
        yield _Part(shift + extra, family, max(recipe.lam for recipe in family.values()))


def _real(shifts: Sequence[complex]) -> list[complex]:
    return [shift.real for shift in shifts]


def _bordered(form: FeedbackForm, level: float, request: Request) -> FeedbackForm:
    """The appended unknown gets a new qubit, and b's whole column goes into B."""
    h, inner, qubits = form.a.lossless, form.a.lossy, form.qubits
    size, corner = 2**qubits, form.shift.real
    if inner is None:
        inner = Fixed(Zero(size, _ZERO_REACH / request.survey.duration))
    pair = Pair(h and Border(h, qubits), Border(inner, qubits, form.b, level, corner))
    start: Encoding = AppendedState(form.start, qubits, level)
    norm = form.norm + request.survey.b_max / level + abs(corner)
    return with_unknown(replace(form, a=pair, start=start, norm=norm), size, level, request)


def _opaque(equation: OpaqueEquation, request: Request, level: float) -> FeedbackForm:
    """One call selects between U_H and U_B, and each of the two has the declared gates."""
    shift = equation.beta or 0.0
    alpha, beta = (
        (0.0, equation.lam) if equation.beta is None else (equation.lam - 2 * shift, shift)
    )

    def declared(lam: float) -> Recipe | None:
        shape = Shape(2**equation.qubits, lam, equation.ancillas)
        return Declared(shape, equation.gates, equation.is_timed) if lam else None

    form = FeedbackForm(
        encoding="mixed",
        functions="formula",
        precision=0.0,
        a=Pair(declared(alpha), declared(beta)),
        b=equation.b(),
        start=equation.start(),
        plain_a=equation.a,
        norm=alpha + beta,
        growth=request.survey.growth,
        unknowns=2**equation.qubits,
        qubits=equation.qubits,
        shift=complex(shift),
        split="hermitian" if alpha else "none",
    )
    return _bordered(form, level, request) if form.b else form
