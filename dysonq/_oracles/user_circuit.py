"""A user's own Qiskit circuit as an oracle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.builder import Builder
from dysonq._blocks.encoding import Encoding, Shape, Terms, constant
from dysonq._errors import DysonqError, located, unknown
from dysonq._intervals import ZERO, Box, Interval
from dysonq._problem.operators import Entries
from dysonq._problem.parser import real_constant
from dysonq._problem.qutip_objects import constant_matrix, is_quantum_object
from dysonq._types import Array

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_PHASES = {"z": 1.0, "s": 0.5, "sdg": -0.5, "t": 0.25, "tdg": -0.25}
_CHECKED_QUBITS = 21  # Of the array that holds every column.
_KINDS = ("lossless", "hermitian")
_SLACK = 1e-8  # Over lam, for a claim that is checked.
_SYMMETRY_SLACK = 1e-10  # What a kind hides adds up over the whole of T.


@dataclass(frozen=True, eq=False, repr=False)
class UserCircuit(Encoding):
    circuit: QuantumCircuit  # In the gates of `plain_gates`.
    declared: Shape
    norm: float
    declared_range: Box

    def _find_shape(self) -> Shape:
        return self.declared

    @property
    def norm_bound(self) -> float:
        return self.norm

    @property
    def numerical_range(self) -> Box:
        return self.declared_range

    @property
    def has_matrix(self) -> bool:
        columns = 0 if self.shape.is_state else self.system_qubits
        return self.circuit.num_qubits + columns <= _CHECKED_QUBITS

    def define(self, c: Builder) -> None:
        wires = dict(zip(self.circuit.qubits, c["system"] + c["ancilla"], strict=True))
        c.phase(float(self.circuit.global_phase))
        for instruction in self.circuit.data:
            name, (*controls, target) = instruction.name, (wires[q] for q in instruction.qubits)
            if name in ("x", "cx", "ccx"):
                c.x(target, controls)
            elif name == "h":
                c.h(target)
            elif name in ("ry", "rz"):
                c.rotate(name, float(instruction.params[0]), target)
            elif name == "p":
                c.phase(float(instruction.params[0]), [target])
            elif name != "barrier":
                c.phase(math.pi * _PHASES.get(name, 1.0), [*controls, target])

    @cached_property
    def _corner(self) -> Array:
        """Found by Qiskit, apart from the gates that `define` writes."""
        from qiskit.quantum_info import Statevector

        rows = 2**self.system_qubits
        columns = 1 if self.shape.is_state else rows
        # An idle copy of the system indexes the columns, so one run gives them all.
        start = np.eye(columns, 2**self.circuit.num_qubits).ravel()
        end = Statevector(start).evolve(self.circuit, list(range(self.circuit.num_qubits)))
        corner = end.data.reshape(columns, -1)[:, :rows].T
        return self.lam * np.where(np.abs(corner) > 1e-15, corner, 0)

    def terms_at(self, times: Array) -> Terms:
        if not self.has_matrix:
            raise DysonqError("your oracle's circuit is too wide for its matrix to be worked out.")
        return constant(self._corner, times)


def circuit_uses(blocks: Iterable[Encoding]) -> Counter[UserCircuit]:
    """How often each of a user's circuits for a matrix stands in these blocks."""
    uses: Counter[UserCircuit] = Counter()
    for block in blocks:
        if isinstance(block, UserCircuit) and not block.shape.is_state:
            uses[block] += 1
        uses += circuit_uses(block.parts)
    return uses


def oracle(
    circuit: QuantumCircuit,
    lam: float,
    *,
    ancillas: int = 0,
    vector: bool = False,
    norm: float | None = None,
    log_norm: float | None = None,
    encodes: Any = None,
    kind: str | None = None,
    loss: float | None = None,
) -> Encoding:
    """Use a Qiskit circuit as U_A, or with `vector=True` as U_b or U_x.

    The circuit is taken for what it means, global phase included. A `PauliEvolutionGate` is the
    exact exponential, unless its `synthesis` names a product formula. A transpiled circuit has
    its qubits in their first order, as in `Operator.from_circuit`. `initialize` may act on qubits
    that are still at 0: the ancillas, or any qubit of a vector.

    Every claim is checked where the circuit's qubits plus the system's are 21 or fewer, or for a
    vector, the circuit's alone. A wider circuit is taken on trust.

    Args:
        circuit: The system's qubits, lowest first, and then the ancillas.
        lam: With the ancillas at 0 before and after, the circuit gives A / lam.
        ancillas: How many of the last qubits are ancillas.
        vector: Whether the circuit takes |0> to a vector / lam instead.
        norm: An upper bound on the spectral norm. The default is `lam`.
        log_norm: An upper bound on the eigenvalues of the Hermitian part (A + A†)/2. The default
            is `norm`, which plans for growth.
        encodes: The matrix or vector that you expect.
        kind: "lossless" declares that A† = −A, and "hermitian" that A† = A.
        loss: A number β ≥ 0 such that the Hermitian part's eigenvalues lie from −2β to 0.

    Returns:
        An encoding, for use as A, b or x0 or in a term of A or b.

    Raises:
        DysonqError: The circuit is not unitary, has free parameters, or breaks a claim.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.rx(np.pi, 0)  # This is -iX.
        >>> dysonq.oracle(circuit, lam=2, kind="lossless", encodes=[[0, -2j], [-2j, 0]])
        <matrix encoding: size 2, λ = 2, 0 ancillas>
    """
    from qiskit import QuantumCircuit

    from dysonq._oracles.user_gates import plain_gates

    if not isinstance(circuit, QuantumCircuit):
        raise DysonqError("an oracle takes a Qiskit QuantumCircuit.")
    with located("lam, norm and log_norm"):
        lam = real_constant(lam)
        norm = lam if norm is None else real_constant(norm)
        log_norm = norm if log_norm is None else real_constant(log_norm)
        if not (0 < norm <= lam and -norm <= log_norm):
            raise DysonqError("they must satisfy 0 < norm ≤ lam and -norm ≤ log_norm.")
    if vector and (kind is not None or loss is not None):
        raise DysonqError("kind and loss describe a matrix. Leave them out for a vector.")
    with located("loss"):
        loss = None if loss is None else real_constant(loss)
    box = _declared_range(norm, log_norm, kind, loss)
    system = _system_qubits(circuit, ancillas)
    if circuit.parameters:
        raise DysonqError("the oracle's circuit has free parameters. Assign them first.")
    plain = plain_gates(circuit, range(0 if vector else system, circuit.num_qubits))
    block = UserCircuit(plain, Shape(2**system, lam, ancillas, is_state=vector), norm, box)
    if block.has_matrix:
        _check_claims(block, encodes)
        if not vector:
            _check_range(block, log_norm, kind, loss)
    return block


def _system_qubits(circuit: QuantumCircuit, ancillas: int) -> int:
    if not isinstance(ancillas, int) or not 0 <= ancillas < circuit.num_qubits:
        raise DysonqError(f"ancillas must be a whole number from 0 to {circuit.num_qubits - 1}.")
    own = len(circuit.layout.final_index_layout()) if circuit.layout else circuit.num_qubits
    if ancillas < (added := circuit.num_qubits - own):
        raise DysonqError(
            f"the transpiler added {added} qubits to the oracle's circuit. Pass the circuit as it "
            f"was before, or count them too: ancillas={ancillas + added}."
        )
    return circuit.num_qubits - ancillas


def _declared_range(norm: float, log_norm: float, kind: str | None, loss: float | None) -> Box:
    """The rectangle that the claims together leave for the numerical range."""
    if kind is not None and kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    low, high = -norm, min(log_norm, norm)
    if loss is not None:
        if loss < 0:
            raise DysonqError(f"loss: {loss:g} is negative. For growth, give log_norm instead.")
        low, high = max(low, -2 * loss), min(high, 0.0)
    if kind == "lossless":
        low, high = 0.0, min(high, 0.0)
    if low > high:
        raise DysonqError(
            f"log_norm = {log_norm:g} contradicts kind or loss, by which the Hermitian part is at "
            f"least {low + 0:g}. Leave one of them out."
        )
    if kind == "hermitian" and low == high == 0:
        raise DysonqError("a Hermitian matrix with no loss is zero. Raise loss, or check kind.")
    real = Interval(low, high) if low or high else ZERO
    return Box(real, ZERO if kind == "hermitian" else Interval(-norm, norm))


def _check_claims(block: UserCircuit, encodes: Any) -> None:
    found, slack = block._corner, _SLACK * block.lam
    if encodes is not None:
        with located("encodes"):
            encodes = constant_matrix(encodes) if is_quantum_object(encodes) else encodes
            data = encodes if sp.issparse(encodes) else np.asarray(encodes)
            claimed = Entries.of(data, block.shape.is_state).dense
        if claimed.shape != found.shape:
            raise DysonqError(
                f"the circuit encodes {len(found)} rows, not {len(claimed)}. Check ancillas."
            )
        if (error := np.abs(found - claimed).max()) > slack:
            raise DysonqError(
                f"the circuit times lam differs from what it should encode by {error:.3g}. "
                "Check lam, the global phase, and that the ancillas are the last qubits."
            )
    if (size := np.linalg.norm(found, 2)) > block.norm + slack:
        raise DysonqError(f"the oracle's norm is {size:.6g}, not {block.norm:g}. Raise norm.")


def _check_range(block: UserCircuit, log_norm: float, kind: str | None, loss: float | None) -> None:
    found, slack = block._corner, _SLACK * block.lam
    hermitian = (found + found.conj().T) / 2
    if kind is not None:
        name, stray = ("Hermitian", hermitian)
        if kind == "hermitian":
            name, stray = "anti-Hermitian", found - hermitian
        if (size := np.linalg.norm(stray, 2)) > _SYMMETRY_SLACK * block.lam:
            raise DysonqError(
                f"the oracle is not {kind}: its {name} part has the norm {size:.3g}. "
                "Check the circuit's global phase, or leave kind out."
            )
    least, growth = np.linalg.eigvalsh(hermitian)[[0, -1]]
    if growth > log_norm + slack:
        raise DysonqError(f"the oracle's logarithmic norm is {growth:.6g}. Raise log_norm.")
    if loss is not None and growth > _SYMMETRY_SLACK * block.lam:
        raise DysonqError(
            f"the oracle's Hermitian part has the eigenvalue {growth:.6g}, so solutions can grow. "
            "Leave loss out, and give log_norm."
        )
    if loss is not None and least < -2 * loss - slack:
        raise DysonqError(
            f"the oracle's Hermitian part has the eigenvalue {least:.6g}, below -2·loss. "
            f"Raise loss to {-least / 2:.9g} or more."
        )
