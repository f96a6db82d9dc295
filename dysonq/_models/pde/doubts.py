"""Reasons to doubt that the discretised equation is close to the PDE. All come from samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dysonq._models.pde.equation import ITSELF, PDE, Derivative
from dysonq._models.pde.layers import layer_warnings
from dysonq._models.pde.mesh import SIDES
from dysonq._models.pde.peclet import LARGEST_PECLET, peclet_warnings
from dysonq._models.pde.profiles import Profile
from dysonq._models.pde.samples import ROUNDING, sampled, sampled_along
from dysonq._models.pde.separation import Product
from dysonq._problem.envelope import Envelope, bounds, largest, partition
from dysonq._problem.expression import Expression
from dysonq._problem.scan import GOLDEN
from dysonq._types import Array, Span

# How far a line between two points may miss a function, over its size. A sine passes with five
# points a wavelength, and fails with four.
LARGEST_MISS = 0.25
LARGEST_BEND = 1.7  # The same for a second difference, which is 1.4 and 2 for those two sines.
LARGEST_DRIFT = 0.25
LEAST_DEPTH = 0.4  # Of a boundary layer, in cells. There the first cell is off by about a quarter.
_MOST_TRANSFORMED = 2**16


def doubts(pde: PDE, formulas: Mapping[str, Sequence[Product]], span: Span) -> Iterator[str]:
    """The warnings. `formulas` holds all that was given, by its key."""
    for axis, line in enumerate(pde.mesh.lines):
        about_flow = peclet_warnings if _is_diffusive(pde, axis, span) else _without_diffusion
        yield from (transport := list(about_flow(pde, axis, span)))
        yield from layer_warnings(pde, axis, span)
        yield from _about_ends(pde, axis, span)
        unresolved = [
            key
            for key, products in formulas.items()
            if any(is_unresolved(Profile.of(line, p.space[axis])) for p in products)
        ]
        if unresolved:
            yield (
                f"{line.points:,} points along {line.name} do not resolve {' or '.join(unresolved)}"
                ", so the result may be far from the PDE's. Use more points."
            )
        elif not transport and (drift := _drift(pde, axis, span)) > LARGEST_DRIFT:
            yield (
                f"on {line.points:,} points along {line.name}, the start's ripples move or fade at "
                f"the wrong rate: by T, u may be off by roughly {drift:.0%} of the start. Use more "
                "points, or a smoother start."
            )


def _about_ends(pde: PDE, axis: int, span: Span) -> Iterator[str]:
    line = pde.mesh.lines[axis]
    for _, side, data in (end for end in pde.ends if end.axis == axis and end.data):
        name = f"the {SIDES[side]} end of {line.name}"
        if not any(pde.coefficients.get(Derivative(axis, order)) for order in (1, 2)):
            yield f"what is given at {name} has no effect, as no term has a derivative along it."
        elif line.ghosts and line.ghosts[side] < 0:
            pace = max(_pace(product.time, span) for product in data)
            pace = max(pace, (pde.start == []) / (span[1] - span[0]))
            depth, on_finest = (
                _depth(pde, axis, span, grid.centres(side * (grid.points - 1)), pace)
                for grid in (line, line.finest)
            )
            if 0 < depth < LEAST_DEPTH * line.step:
                cure = f"Use more points along {line.name}."
                if on_finest < LEAST_DEPTH * line.finest.step:
                    cure = (
                        "More points are no cure, as the diffusion and the flow all but vanish "
                        "there. Give derivative = 0 there, or add diffusion."
                    )
                yield (
                    f"the value at {name} reaches only about {depth:.2g} inwards, and a cell is "
                    f"{line.step:.2g} wide. {cure}"
                )


def _depth(pde: PDE, axis: int, span: Span, position: float, pace: float) -> float:
    """How far a value that changes at this pace spreads or flows from a place before it fades."""
    spread, speed, decay = (
        np.abs(
            sampled_along(pde, pde.coefficients.get(key, []), span, axis, np.array([position]))
        ).max()
        for key in (Derivative(axis, 2), Derivative(axis, 1), ITSELF)
    )
    pace = max(pace, decay)
    return max(math.sqrt(spread / pace), speed / pace) if pace else math.inf


def _pace(function: Expression, span: Span) -> float:
    """A typical frequency: the median slope over the largest size."""
    edges = partition(function, *span)
    slopes = bounds(function, np.linspace(*span, len(edges))).slope
    return float(np.median(slopes)) / (largest(function, *span) or 1)


def _drift(pde: PDE, axis: int, span: Span) -> float:
    """The grid's error over the start's norm, were the coefficients along an axis their means."""
    line, duration = pde.mesh.lines[axis], span[1] - span[0]
    if not pde.start or line.points > _MOST_TRANSFORMED:
        return 0.0
    a, v = (sampled(pde, pde.coefficients.get(Derivative(axis, k), []), span) for k in (2, 1))
    spread, speed = a.mean(), np.abs(v.real.mean(axis=0)).mean()
    sizes = [
        abs(weight) * math.prod(p.largest for p in map(Profile.of, pde.mesh.lines, space))
        for weight, _, space in pde.start
    ]
    rows = np.array([Profile.of(line, product.space[axis]).values() for product in pde.start])
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    if line.ghosts:  # A mirror image adds no jump, and the flow leaves after one passage.
        rows = np.hstack([rows, rows[:, ::-1]])
        duration = min(duration, (line.high - line.low) / speed if speed else math.inf)
    power = (np.array(sizes) / (max(sizes) or 1)) ** 2 @ np.abs(np.fft.fft(rows)) ** 2
    turn = 2 * np.pi * np.fft.fftfreq(rows.shape[1])
    exact, on_grid = (
        np.exp(duration * (1j * speed * odd / line.step - spread * (even / line.step) ** 2))
        for odd, even in ((turn, turn), (np.sin(turn), 2 * np.sin(turn / 2)))
    )
    return math.sqrt(power @ np.abs(exact - on_grid) ** 2 / (power.sum() or 1))


def transport_doubts(pde: PDE, axis: int, span: Span) -> Iterator[str]:
    """Reasons for the planner to pass over a coarser grid. Saved plans depend on this very test.

    Its Péclet number comes from fixed samples and counts every weight, unlike the warning's.
    """
    a, v = _real_samples(pde, axis, span)
    spreads = a > ROUNDING * np.abs(a).max()
    if not _is_diffusive(pde, axis, span):
        yield from _without_diffusion(pde, axis, span)
    elif (np.abs(v[spreads]) * pde.mesh.lines[axis].step / a[spreads]).max() > LARGEST_PECLET:
        yield "the cell Péclet number is above 2."


def _real_samples(pde: PDE, axis: int, span: Span) -> tuple[Array, Array]:
    """The real parts of the factors of the second and of the first derivative along an axis."""
    a, v = (sampled(pde, pde.coefficients.get(Derivative(axis, k), []), span) for k in (2, 1))
    return a.real, v.real


def _is_diffusive(pde: PDE, axis: int, span: Span) -> bool:
    """Whether the second derivative's factor is real, nowhere negative and somewhere positive."""
    a = sampled(pde, pde.coefficients.get(Derivative(axis, 2), []), span)
    return bool(a.any() and not a.imag.any() and a.real.min() >= -ROUNDING * np.abs(a).max())


def _without_diffusion(pde: PDE, axis: int, span: Span) -> Iterator[str]:
    """The warnings for an axis along which the diffusion is negative, complex or absent."""
    line, second = pde.mesh.lines[axis], Derivative(axis, 2)
    (a, v), diffusion = _real_samples(pde, axis, span), pde.key(second)
    if a.min() < -ROUNDING * np.abs(a).max():
        yield (
            f"{diffusion} is negative in places, so the finest ripples grow fastest, and a finer "
            "grid makes the result worse. Check its sign: u_t is the sum of the terms."
        )
    elif not sampled(pde, pde.coefficients.get(second, []), span).any():
        if v.any() and any(_jumps(Profile.of(line, p.space[axis])) for p in pde.start or ()):
            where = line.name if line.ghosts else f"{line.name}, or where the ring closes"
            yield (
                f"the start jumps along {where}. With no {diffusion}, central differences trail a "
                "jump with oscillations on any grid. Smooth it, or add diffusion."
            )
        for side, ghost in enumerate(line.ghosts or ()):
            # The flow has the velocity -v.
            outward = np.take(v, -side, axis + 1) * (1 - 2 * side)
            if ghost < 0 and outward.max() > ROUNDING * np.abs(v).max():
                yield (
                    f"the flow leaves through the {SIDES[side]} end of {line.name}, "
                    "where a value is given. With no diffusion, that sends oscillations upstream "
                    "on any grid. Give derivative = 0 there."
                )


def _jumps(profile: Profile) -> bool:
    """Whether it has a tall jump, at which the formula is rough or the ring closes."""
    if profile.function.is_number:
        return False
    line, edges = profile.line, partition(profile.function, *profile.span)
    envelope = bounds(profile.function, edges)
    ends = profile.at([0, 1, line.points - 2, line.points - 1])
    seam = abs(ends[0] - ends[3]) - 2 * max(abs(ends[0] - ends[1]), abs(ends[2] - ends[3]))
    tallest = max(np.max(envelope.jump_heights), 0 if line.ghosts else seam)
    return bool(tallest > LARGEST_MISS * profile.largest)


def is_unresolved(profile: Profile) -> bool:
    """Whether lines between the points plainly miss the function. A lone jump is no miss."""
    if profile.function.is_number:
        return False
    line, edges = profile.line, partition(profile.function, *profile.span)
    probes = edges[:-1] + np.diff(edges) * (np.arange(len(edges) - 1) * GOLDEN % 1)
    indices, values = line.index_at(probes), profile.function(probes)
    left = np.clip(np.floor(indices), 0, line.points - 2)
    before, after = profile.at(left), profile.at(left + 1)
    miss = np.abs(before + (indices - left) * (after - before) - values)
    rough = edges[:-1][Envelope.of(profile.function, edges[:-1], edges[1:]).rough]
    near = np.floor(line.index_at(rough)[:, None] + [-0.01, 0.01])
    detour = (np.abs(values - before) + np.abs(values - after) - np.abs(after - before)) / 2
    miss = np.where(np.isin(left, near), detour, miss)
    # Lines follow a zigzag closely where the points lie on its peaks.
    is_smooth = (left > 0) & ~np.isin(left, near) & ~np.isin(left - 1, near)
    bend = is_smooth * np.abs(profile.at(left - 1) - 2 * before + after)
    return bool(max(miss.max() / LARGEST_MISS, bend.max() / LARGEST_BEND) > np.abs(values).max())
