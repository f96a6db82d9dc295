"""Python functions of t, which can only be sampled, and what users may declare of them."""

from __future__ import annotations

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located
from dysonq._intervals import ZERO, Box, Interval
from dysonq._problem.expression import Expression
from dysonq._problem.jets import Jet
from dysonq._problem.parser import real_constant
from dysonq._problem.resolution import inner_span
from dysonq._problem.scan import CURVATURE, GOLDEN, HIGH, MINUS_LOW, SLOPE, Declared, Scan, scanned
from dysonq._types import Array, Span

CELLS = 8192  # Of a scan at first. Each takes 8 calls.
_SPOT_CHECKS = np.arange(1, 33) * GOLDEN % 1  # Fractions of the interval.
_CHECKED_FEATURES = 256  # Jumps and pulses at which a function is checked for a change, at most.


def function(
    f: Callable[[float], Any],
    *,
    jumps: Iterable[float] = (),
    slope: float | None = None,
    curvature: float | None = None,
) -> Function:
    """A Python function of t, with what you know of it that samples cannot show.

    With `slope` or `curvature` the tolerance rests on your bounds, and not on samples alone.

    Args:
        f: Takes t, and returns a number, a vector or a matrix.
        jumps: The times at which f jumps. With `curvature`, also those at which it has a corner.
        slope: A bound on |f'| between the jumps, for each entry of a vector or matrix. It is 0
            for a function that is constant between its jumps.
        curvature: A bound on |f''| between the jumps, likewise. With it, a circuit needs far
            fewer samples of time than with `slope` alone.

    Returns:
        A function to pass wherever f could be passed: as A, b, an entry or a coefficient.

    Raises:
        DysonqError: If f does not take t alone, a time is not finite, or a bound is negative.
            `LinearODE` raises it if samples of f contradict a bound.

    Example:
        >>> dose = dysonq.function(lambda t: 100.0 * (1 < t < 1.01), jumps=[1, 1.01], slope=0)
        >>> dose(1.005)
        100.0
    """
    if not callable(f):
        raise DysonqError(f"{brief(f)} is not a function of t. For an array, use dysonq.signal.")
    check_takes_time(f)
    with located("jumps"):
        listed = jumps if np.iterable(jumps) and not isinstance(jumps, str) else [jumps]
        times = tuple(sorted({real_constant(time) for time in listed}))
        if len(times) > _limits.JUMPS:
            raise DysonqError(f"there are more than {_limits.JUMPS:,}. Use dysonq.signal.")
    return Function(f, times, _rate(slope, "slope"), _rate(curvature, "curvature"))


def _rate(value: float | None, name: str) -> float:
    if value is None:
        return math.inf
    with located(name):
        if not 0 <= (rate := real_constant(value)) < _limits.MAGNITUDE:
            raise DysonqError(f"{rate:g} cannot bound a size. Give a finite number from 0 up.")
    return rate


def check_takes_time(f: Callable[..., Any]) -> None:
    try:
        inspect.signature(f).bind(0.0)
    except TypeError:
        raise DysonqError(
            "a function must take t alone, and return A(t), b(t) or a number."
        ) from None
    except ValueError:  # Some built-in functions have no signature.
        return


@dataclass(frozen=True, eq=False)
class Function:
    """What `function` returns."""

    f: Callable[[float], Any]
    jumps: tuple[float, ...] = ()
    slope: float = math.inf
    curvature: float = math.inf

    @staticmethod
    def of(f: Callable[[float], Any]) -> Function:
        return f if isinstance(f, Function) else function(f)

    def __call__(self, time: float) -> Any:
        try:
            return self.f(time)
        except Exception as error:
            error.add_note(f"dysonq called the function with t = {time!r}.")
            raise

    def declared(self, factors: Array) -> Declared:
        """For components that each change at most this many times as fast as an entry."""
        return Declared(np.array(self.jumps, float), self.slope * factors, self.curvature * factors)


class Source(ABC):
    """One use of a function, as real components, with its scans.

    No two uses or compiles share one, as the function may read variables that change in between.
    """

    def __init__(self, f: Function) -> None:
        self.function = f
        self._scans: dict[Span, Scan] = {}
        self._spots: tuple[Array, Array] | None = None  # Times, and the first scan's values there.
        self._last: tuple[Array, Array] | None = None

    @abstractmethod
    def sample(self, times: Array) -> Array:
        """A row of components for each time."""

    @abstractmethod
    def new_scan(self, span: Span) -> Scan: ...

    @property
    def is_bounded(self) -> bool:
        return min(self.function.slope, self.function.curvature) < math.inf

    @property
    def name(self) -> str:
        """What a message calls it."""
        return getattr(self.function.f, "description", "a Python function")

    @property
    def gap(self) -> float:
        """The widest between two samples of the latest scan."""
        return list(self._scans.values())[-1].gap

    def values(self, times: Array) -> Array:
        """As `sample`, but just inside the interval at its ends. Components share the calls."""
        for span in self._scans:
            for end, inner in zip(span, inner_span(*span), strict=True):
                times = np.where(np.abs(times - end) < abs(inner - end), inner, times)
        if self._last is None or not np.array_equal(self._last[0], times):
            self._last = times, self.sample(times)
        return self._last[1]

    def scan(self, span: Span) -> Scan:
        """What samples show of it on an interval. Each interval is scanned once."""
        if span not in self._scans:
            start, end = inner_span(*span)
            times = start + (end - start) * _SPOT_CHECKS
            if not _agree(self.sample(times), self.sample(times)):
                raise DysonqError(
                    "the function gives different values for the same t. If it is random, draw "
                    "its values once and use dysonq.signal."
                )
            self._scans[span], self._last = self.new_scan(span), None
            if self._spots is None:
                marks = np.clip(self._scans[span].landmarks, start, end)
                features = (marks[1:] + marks[:-1]) / 2
                times = np.append(times, features[:: 1 + len(features) // _CHECKED_FEATURES])
                self._spots = times, self.sample(times)
        return self._scans[span]

    def forget_scans(self) -> None:
        """Start afresh, as the components have been given another meaning."""
        self._scans, self._spots, self._last = {}, None, None

    def check_unchanged(self) -> None:
        """Refuse a function whose values are no longer those that a program was compiled for."""
        try:
            is_same = self._spots is None or _agree(self._spots[1], self.sample(self._spots[0]))
        except DysonqError:
            is_same = False
        if not is_same:
            raise DysonqError(
                "a Python function has other values than when this program was compiled, and "
                "this result needs the old ones. Compile again, or restore its variables."
            )

    def scan_around(self, start: float, end: float) -> Scan:
        covering = [span for span in self._scans if span[0] <= start and end <= span[1]]
        return self.scan(min(covering, key=lambda span: span[1] - span[0], default=(start, end)))


def _agree(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    return bool(np.abs(first - second).max(initial=0) <= 1e-12 * np.abs(first).max(initial=0))


class _Scalar(Source):
    """The components are the real and the imaginary part."""

    def sample(self, times: Array) -> Array:
        found = [self.function(time) for time in times.tolist()]
        try:
            values = np.array(found)
        except ValueError:
            values = np.array([])
        if values.dtype.kind not in "biufc" or values.size != len(times):
            values = np.array([_one_number(value) for value in found])
        values = values.astype(complex).ravel()
        for time in times[~(np.abs(values) < _limits.MAGNITUDE)][:1]:
            raise DysonqError(f"the function is not finite at t = {time:.12g}.")
        return values.view(float).reshape(-1, 2)

    def new_scan(self, span: Span) -> Scan:
        return scanned(self.sample, span, CELLS, self.function.declared(np.ones(2)), 0.0)


def _one_number(value: Any) -> complex:
    try:
        if np.size(value) == 1 and np.asarray(value).dtype.kind in "biufcO":
            return complex(np.ravel(value)[0])
    except (TypeError, ValueError):
        pass
    raise DysonqError(f"a coefficient returned {brief(value)}. It must return one number.")


@dataclass(frozen=True, eq=False)
class Sampled:
    """The value of a `sampled` leaf: one component of a source, or two as a complex number."""

    source: Source
    components: tuple[int, ...]

    def __call__(self, times: Array) -> Array:
        real, *imag = self.source.values(np.ravel(times).astype(float))[:, self.components].T
        return (real + 1j * imag[0] if np.any(imag) else real).reshape(np.shape(times))

    def enclose(self, low: Array, high: Array) -> Jet:
        """Estimates, unless the user has declared bounds."""
        scan = self.source.scan_around(float(low.min()), float(high.max()))
        sides = []
        for component in self.components:
            maxima, rough = scan.over(low.ravel(), high.ravel(), component)
            most = maxima.T.reshape(4, *low.shape)
            rates = [Interval(-most[order], most[order]) for order in (SLOPE, CURVATURE)]
            sides.append([Interval(-most[MINUS_LOW], most[HIGH]), *rates])
        if len(sides) == 1 or _is_zero(scan.maxima[:, self.components[1]]):
            sides[1:] = [[ZERO] * 3]
        boxes = (Box(real, imag) for real, imag in zip(*sides, strict=True))
        return Jet(*boxes).broken_where(rough.reshape(low.shape))


def _is_zero(maxima: Array) -> bool:
    """Whether every sample was 0: a declared bound widens the range alike on both sides."""
    return bool(np.all(maxima[:, HIGH] == maxima[:, MINUS_LOW]))


def leaf(source: Source, *components: int) -> Expression:
    return Expression("sampled", value=Sampled(source, components))


def sampled(f: Callable[[float], Any]) -> Expression:
    """A function that returns one number."""
    return leaf(_Scalar(Function.of(f)), 0, 1)


def sources(expressions: Iterable[Expression]) -> list[Source]:
    nodes = (node for expression in expressions for node in expression.nodes())
    return list(dict.fromkeys(node.value.source for node in nodes if node.kind == "sampled"))
