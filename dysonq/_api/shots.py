"""Estimates from measurement counts alone, each with its standard error."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._api.output_shots import projected_counts, real_part
from dysonq._api.output_tables import rest_line, shown_entries
from dysonq._blocks.block import bits_for
from dysonq._errors import DysonqError, brief, located
from dysonq._methods.construction import Construction
from dysonq._methods.contract import Design
from dysonq._models.ode import LinearODE, model_of, unknown_name
from dysonq._models.outputs import Output, Unknowns
from dysonq._models.pauli_labels import full_label
from dysonq._output import Printable, shown_indices, table
from dysonq._planning.views import View
from dysonq._problem.operators import Paulis
from dysonq._problem.parser import entry
from dysonq._problem.qutip_objects import constant_matrix, is_quantum_object
from dysonq._types import Array, Span

# Each takes its Pauli's eigenvectors to |0> and |1>.
_TO_Z = {"X": np.array([[1, 1], [1, -1]]) / 2**0.5, "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5}
_SKEW = 1e-10  # Of the largest weight: what rounding may leave of an imaginary part.
_MOST_MATRIX_QUBITS = 10


class NoNorm(DysonqError):
    """The counts cannot fix the norm, though x(T) can still be read from the amplitudes."""


class Estimate(NamedTuple):
    value: float
    error: float

    def __str__(self) -> str:
        return f"{self.value:.5g} ± {self.error:.2g}"


class Source(NamedTuple):
    """What a device would hold before it is measured."""

    ode: LinearODE
    construction: Construction
    amplitudes: Array
    plain: Array  # Without the final amplification.
    view: View  # Under balance, the user's x is its scales times the circuit's.
    span: Span


@dataclass(frozen=True, eq=False, repr=False)
class Shots(Printable):
    """Estimates from counts alone, in the user's units. Make one with `Solution.sample`.

    Attributes:
        shots: the runs in each measurement basis.
        accepted: those that were accepted, in the basis of the unknowns.
        counts: the accepted shots, by unknown.
        squares: each |x_i(T)|².
        norm: ‖x(T)‖.
        observable: ⟨x|O|x⟩, with x as it is, not normalised. None if no O was given.
        outputs: those of a model's outputs that can be measured with their signs, by name. A
            complex one is under "NAME re" and "NAME im". None means that the shots were too few.
        output_squares: for its other outputs, each entry's squared modulus, with the last index
            fastest. None marks an entry with a part that is not in the state, as in D u.
    """

    shots: int
    accepted: int
    counts: Array
    squares: list[Estimate]
    norm: Estimate
    observable: Estimate | None
    outputs: dict[str, Estimate | None] = field(default_factory=dict, kw_only=True)
    output_squares: dict[str, list[Estimate | None]] = field(default_factory=dict, kw_only=True)
    _ode: LinearODE = field(kw_only=True)
    _is_amplified: bool = field(default=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """As JSON holds it."""
        return {
            "shots": self.shots,
            "accepted": self.accepted,
            "counts": self.counts.tolist(),
            "squares": [square._asdict() for square in self.squares],
            "norm": self.norm._asdict(),
            "observable": self.observable and self.observable._asdict(),
            "outputs": {name: found and found._asdict() for name, found in self.outputs.items()},
            "output_squares": {
                name: [square and square._asdict() for square in squares]
                for name, squares in self.output_squares.items()
            },
        }

    def __str__(self) -> str:
        rows: list[tuple[str, object, str]] = []
        rest: list[str] = []
        if model := model_of(self._ode):
            rows = [(name, found or "too few shots", "") for name, found in self.outputs.items()]
            for output in model.outputs:
                if squares := self.output_squares.get(output.name):
                    sizes = np.array([square.value if square else 0 for square in squares])
                    rows += [
                        (f"|{output.label(i)}|²", squares[i] or "not all in the state", "")
                        for i in shown_entries(output, sizes)
                    ]
                    rest += rest_line(output, len(squares))
        if self._ode.names or not model:
            indices, others = shown_indices(self.counts)
            rest += others
            rows += [
                (f"|{unknown_name(self._ode, i)}|²", self.squares[i], f"{self.counts[i]:,} shots")
                for i in indices
            ]
        rows.append(("‖x(T)‖", self.norm, ""))
        if self.observable:
            rows.append(("<x|O|x>", self.observable, ""))
        if self._is_amplified:
            rest.append("The norm, and so every size, comes from as many shots with no amplifying.")
        heading = f"From {self.shots:,} shots, {self.accepted:,} accepted (± one standard error)"
        return "\n".join([heading, table(rows, "<<>"), *rest])


def checked_shots(shots: Any, most: int = _limits.SHOTS) -> int:
    if not isinstance(shots, int | float | np.integer) or not 1 <= shots <= most or shots % 1:
        raise DysonqError(
            f"shots: {brief(shots)} is out of range. Use a whole number from 1 to {most:,}."
        )
    return int(shots)


def checked_observable(observable: Any, unknowns: int) -> dict[str, float]:
    """Real weights, by full Pauli label."""
    qubits, weights = max(bits_for(unknowns), 1), dict[str, complex]()
    with located("observable"):
        for label, weight in _pauli_terms(observable, unknowns, qubits):
            if not (found := entry(weight)).is_number:
                raise DysonqError("a weight must not depend on t.")
            label = full_label(str(label), qubits)
            weights[label] = weights.get(label, 0) + complex(found.value)
        if Paulis.qubits_of(list(weights)) != qubits:
            raise DysonqError(f"{unknowns} unknowns take labels of length {qubits}.")
        rounding = _SKEW * max(map(abs, weights.values()))
        for label, weight in weights.items():
            if abs(weight.imag) > rounding:
                raise DysonqError(
                    f"it is not Hermitian, as {label} has the weight {weight:.3g}. "
                    "Every weight must be real."
                )
    # A term that is only rounding would take a basis of its own.
    return {label: w.real for label, w in weights.items() if abs(w.real) >= rounding / 1e3}


def _pauli_terms(observable: Any, unknowns: int, qubits: int) -> list[tuple[Any, Any]]:
    if isinstance(observable, Mapping):
        return list(observable.items())
    if is_quantum_object(observable):
        observable = constant_matrix(observable)
    if sp.issparse(observable) and max(observable.shape) <= 2**_MOST_MATRIX_QUBITS:
        observable = observable.toarray()
    if not hasattr(observable, "paulis"):
        try:
            matrix = np.asarray(observable, complex)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        if matrix.ndim != 2 or not np.isfinite(matrix).all():
            raise DysonqError(
                "give a SparsePauliOp, a matrix, or a dict from Pauli labels to weights. A matrix "
                f"may have {2**_MOST_MATRIX_QUBITS:,} rows."
            )
        if matrix.shape != (unknowns, unknowns) or qubits > _MOST_MATRIX_QUBITS:
            raise DysonqError(
                f"a matrix needs a row and a column for each of the {unknowns:,} unknowns, and may "
                f"have {2**_MOST_MATRIX_QUBITS:,}."
            )
        from qiskit.quantum_info import SparsePauliOp

        observable = SparsePauliOp.from_operator(np.pad(matrix, (0, 2**qubits - unknowns)), 0, 0)
    return observable.simplify(0, 0).to_list()


def shares(counts: Array) -> tuple[Array, Array]:
    """Each outcome's share, and its standard error. One more shot each way keeps that above 0."""
    total = counts.sum()
    smoothed = (counts + 1) / (total + 2)
    return counts / max(total, 1), np.sqrt(smoothed * (1 - smoothed) / (total + 2))


def sample(source: Source, shots: int, observable: Any, seed: int | None) -> Shots:
    shots, (ode, construction, amplitudes, plain, view, _) = checked_shots(shots), source
    design = construction.design
    weights = None if observable is None else checked_observable(observable, ode.size)
    # What one shot on each unknown counts for, in the user's units.
    worth = np.ones(ode.size) if view.scales is None else view.scales**2
    is_rescaled = bool(np.any(worth != 1))
    if is_rescaled and any(label.strip("IZ") for label in weights or ()):
        raise DysonqError(
            "observable: under balance the circuit holds rescaled unknowns, in which X and Y "
            "are no Pauli measurements. Use only Z and I, or leave balance out."
        )
    if seed is not None and (not isinstance(seed, numbers.Integral) or seed < 0):
        raise DysonqError(f"seed: {brief(seed)} is not a whole number from 0 up.")
    random = np.random.default_rng(seed)

    def measure(state: Array) -> Array:
        chances = np.abs(state.ravel()) ** 2
        chances = np.append(chances, max(0, 1 - chances.sum()))
        return random.multinomial(shots, chances / chances.sum())[:-1].reshape(state.shape)

    counts = measure(amplitudes)
    by_unknown = design.final(counts).sum(axis=0)
    squared = _squared_norm(design, measure(plain) if construction.amplification else counts, shots)

    def scaled(mean: float, error: float) -> Estimate:
        """Given how many shots were accepted, their distribution is independent of the norm."""
        spread = math.hypot(mean * squared.error, error * math.hypot(*squared))
        return Estimate(float(mean * squared.value), spread)

    expectation = None
    if weights:
        means = []
        for basis, terms in _commuting_groups(weights):
            found = measure(_rotated(design.final(amplitudes), basis)).sum(axis=0)
            values = _eigenvalues(len(found), terms)
            values[: ode.size] *= worth
            means.append(_mean(found, values))
        expectation = scaled(sum(m.value for m in means), math.hypot(*(m.error for m in means)))
    total = scaled(*_mean(by_unknown, worth)) if is_rescaled else squared
    norm = math.sqrt(total.value)
    squares = [scaled(*pair) for pair in zip(*(worth * np.array(shares(by_unknown))), strict=True)]
    outputs, output_squares = _outputs(source, shots, random, squares, scaled)
    return Shots(
        _is_amplified=construction.amplification is not None,
        shots=shots,
        accepted=int(by_unknown.sum()),
        counts=by_unknown,
        squares=squares,
        norm=Estimate(norm, total.error / max(2 * norm, math.sqrt(total.error))),
        observable=expectation,
        outputs=outputs,
        output_squares=output_squares,
        _ode=ode,
    )


def _outputs(
    source: Source,
    shots: int,
    random: np.random.Generator,
    squares: list[Estimate],
    scaled: Callable[[float, float], Estimate],
) -> tuple[dict[str, Estimate | None], dict[str, list[Estimate | None]]]:
    """Those with signs, and the others' squares. `scaled` multiplies a share by ‖x‖²."""
    if not (model := model_of(source.ode)):
        return {}, {}
    size, scales = source.ode.size, source.view.scales
    final = source.construction.design.final(source.amplitudes)[:, :size]

    def squares_of(output: Output) -> list[Estimate | None]:
        if isinstance(output, Unknowns):
            return [squares[index] for index in output.matrix(size).indices]
        rows = output.scaled_matrix(size, scales)
        offsets = np.broadcast_to(output.offset(np.array(source.span[1:]))[:, 0], rows.shape[0])
        found: list[Estimate | None] = []
        for hits, accepted, square, offset in zip(
            *projected_counts(rows, final, shots, random), offsets, strict=True
        ):
            share, error = (square * part[0] for part in shares(np.array([hits, accepted - hits])))
            found.append(None if offset else scaled(share, error))
        return found

    signed, unsigned = dict[str, Estimate | None](), {}
    for output in model.outputs:
        if output.shape or not model.unit:
            unsigned[output.name] = squares_of(output)
            continue
        row, unit = (o.scaled_matrix(size, scales).toarray()[0] for o in (output, model.unit))
        for part, phase in ({"": 1} if output.is_real else {" re": 1, " im": -1j}).items():
            pair = real_part(phase * row, unit, final, shots, random)
            signed[output.name + part] = Estimate(*pair) if pair else None
    return signed, unsigned


def _squared_norm(design: Design, counts: Array, shots: int) -> Estimate:
    final = int(design.final(counts).sum())
    if design.known_factor is not None:
        share, error = (part[0] for part in shares(np.array([final, shots - final])))
        return Estimate(*(float(part * design.known_factor**2) for part in (share, error)))
    # The yardstick is what is known in advance: row 0, and the appended unknown in every row.
    start, unknowns = (
        np.abs(design.segments.start_vector) ** 2,
        design.segments.unknowns,
    )
    known = start.sum() + (design.rows - 1) * start[unknowns:].sum()
    if not known:
        raise NoNorm("shots: with x0 = 0, no row shows the norm. Compile with rhs = appended.")
    yardstick = int(counts[0].sum() + counts[1:, unknowns:].sum())
    if not yardstick:
        raise NoNorm("shots: none fell in row 0, which fixes the norm. Take more shots.")
    each = float(known) / (design.rows - design.first_final_row) / yardstick
    return Estimate(each * final, each * math.sqrt(final + 1 + final**2 / yardstick))


def _commuting_groups(weights: dict[str, float]) -> list[tuple[list[str], dict[str, float]]]:
    """Terms that agree qubit by qubit share one measurement basis."""
    groups: list[tuple[list[str], dict[str, float]]] = []
    for label, weight in weights.items():
        for basis, terms in groups:
            if all("I" in pair or pair[0] == pair[1] for pair in zip(basis, label, strict=True)):
                basis[:] = [a if b == "I" else b for a, b in zip(basis, label, strict=True)]
                terms[label] = weight
                break
        else:
            groups.append((list(label), {label: weight}))
    return groups


def _rotated(rows: Array, basis: list[str]) -> Array:
    state = np.pad(rows, ((0, 0), (0, 2 ** len(basis) - rows.shape[1])))
    for qubit, letter in enumerate(reversed(basis)):
        if letter in _TO_Z:
            state = (_TO_Z[letter] @ state.reshape(-1, 2, 2**qubit)).reshape(state.shape)
    return state


def _eigenvalues(count: int, terms: dict[str, float]) -> Array:
    outcomes, values = np.arange(count), np.zeros(count)
    for label, weight in terms.items():
        mask = int("".join("01"[letter != "I"] for letter in label), 2)
        values += weight * (-1.0) ** np.bitwise_count(outcomes & mask)
    return values


def _mean(counts: Array, values: Array) -> Estimate:
    total = counts.sum()
    mean = counts @ values / max(total, 1)
    # As in `shares`, one more shot at each extreme.
    spread = counts @ (values - mean) ** 2 + (values.min() - mean) ** 2 + (values.max() - mean) ** 2
    return Estimate(float(mean), math.sqrt(spread) / (total + 2))
