"""The equation as users give it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dysonq._errors import DysonqError, brief, warn
from dysonq._memo import memo_scope
from dysonq._models.inputs import Inputs, read_plain
from dysonq._models.lindblad.model import by_place
from dysonq._models.lindblad.qutip_input import lindblad_table
from dysonq._models.model import Model
from dysonq._models.names import checked_names, placed_names
from dysonq._models.reader import PythonReader, check_keys
from dysonq._models.registry import MODELS
from dysonq._models.released import (
    Release,
    library_states,
    lindblad_coefficients,
    sampled_coefficients,
)
from dysonq._models.systems import plant_of
from dysonq._problem.equation import (
    DEFAULT_TOLERANCE,
    Equation,
    checked_span,
    checked_tolerance,
)
from dysonq._problem.qutip_objects import check_dims
from dysonq._problem.resolution import inner_span
from dysonq._readers.source import DataFile, order_doubts
from dysonq._types import Array

_OPTIONS = ("t0", "tolerance", "bounds", "title", "names", "qubits")


class LinearODE:
    """The equation x' = A(t) x + b(t), from x(t0) = x0 to the time T.

    The class methods `lindblad`, `pde`, `state_space` and `second_order` make one from a model.

    Args:
        A: An array, nested lists, a sparse array, a SymPy matrix in t, a function of t, a
            `SparsePauliOp`, a `Qobj` or `QobjEvo`, a block encoding, or a list of (operator,
            coefficient) terms. An entry or coefficient is a number, an expression in t as text, a
            signal or a function. A problem file's tables work as dicts: {"pauli": {"X0 X1": 1}},
            or just {"X0 X1": 1}.
        x0: The start, in the same forms, such as {"basis": "0110"}. It may be zero if b is not.
        T: The end time.
        b: The forcing, in the same forms. By default there is none.
        t0: The start time.
        tolerance: The error in x(T) that is allowed, as a share of the largest ‖x(t)‖.
        bounds: For an equation too large to measure, any of `growth` (at least the norm of every
            propagator), `x_max` (at least the largest ‖x(t)‖) and `x_final` (at most ‖x(T)‖).
            A wrong bound breaks the tolerance.
        title: A label for output and plots.
        names: A name for each unknown.
        qubits: N = 2^qubits, where nothing else shows the size.

    Attributes:
        size: N, the number of unknowns. `t0`, `T`, `tolerance`, `bounds`, `title` and `names` are
            attributes too, and may be assigned. Arrays are copied when the equation is made, while
            a Python function is sampled anew at each compile.

    Raises:
        DysonqError: A shape does not fit, an entry is not finite on the interval, or x0 and b are
            both zero. The message names the argument.

    Example:
        >>> dysonq.LinearODE([[0, 1], ["-1 - 0.5*cos(t)", 0]], [1, 0], T=2)
        <LinearODE: x' = A(t) x, N = 2, t from 0 to 2>
    """

    @memo_scope()
    def __init__(
        self,
        A: Any,
        x0: Any,
        T: float,
        b: Any = None,
        t0: float = 0,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        bounds: Mapping[str, float] | None = None,
        title: str = "",
        names: Sequence[str] | None = None,
        qubits: int | None = None,
    ) -> None:
        self.t0, self.T = span = checked_span(t0, T)
        self.tolerance = checked_tolerance(tolerance)
        reader = PythonReader(span, qubits)
        self._inputs = Inputs.of(read_plain, {"A": A, "x0": x0, "b": b}, reader)
        self._is_frozen = False
        self._release: Release = sampled_coefficients
        check_dims(self._inputs.table, inner_span(*span)[0])
        given = read_plain(self._inputs.table, reader)
        self._equation = Equation.of(*given, span, {} if bounds is None else bounds)
        self.size, self.bounds = self._equation.size, dict(self._equation.bounds)
        self._files = reader.files
        self._model: Model | None = None
        if not isinstance(title, str):
            raise DysonqError(f"title: {brief(title)} is not text. Put it in quotes.")
        self.title, self.names = title, checked_names(names, self.size)

    @classmethod
    def lindblad(
        cls,
        H: Any,
        start: Any,
        T: float,
        jumps: Any = None,
        observables: Any = None,
        *,
        args: Mapping[str, Any] | None = None,
        tlist: Any = None,
        **options: Any,
    ) -> LinearODE:
        """The master equation ρ' = −i[H, ρ] + Σ (L ρ L† − ½{L†L, ρ}), with ρ stacked by columns.

        Args:
            H: The Hamiltonian, in any form that A takes, or as QuTiP's `Qobj`, `QobjEvo` or list
                [H0, [H1, coefficient], …]. Pauli sums never become matrices. A superoperator is
                taken as the generator itself.
            start: A state vector of norm 1, or a density matrix.
            T: The end time.
            jumps: A list of the operators L, each in the forms of H. A coefficient is part of its
                L, so the rate is its squared modulus. A superoperator is added to the generator.
            observables: A dict of constant operators by name. Those in a list are named
                `expect[0]`, `expect[1]` and so on.
            args: Values for the names in coefficients. They are copied, as by `QobjEvo`.
            tlist: The times of coefficients that are arrays, which a cubic spline joins. As in
                `mesolve`, the first is the start time, unless `t0` is given.
            **options: `t0`, `tolerance`, `bounds`, `title` and `qubits`, as for `LinearODE`.

        Returns:
            An equation whose outputs are `rho` and each tr(O ρ). The latter may be off by the
            tolerance times √tr(O†O).

        Raises:
            DysonqError: H is not Hermitian, the start is no state, the sizes or QuTiP's `dims`
                differ, or a coefficient reads feedback from the state.

        Example:
            >>> decay = [[0, 0.5], [0, 0]]
            >>> ode = dysonq.LinearODE.lindblad(
            ...     [[0, 1], [1, 0]], [0, 1], 1, [decay], {"z": [[1, 0], [0, -1]]}
            ... )
            >>> list(dysonq.solve(ode).outputs)
            ['rho', 'z']
        """
        table, t0 = lindblad_table(H, start, jumps, observables, args, tlist, options.get("t0"))
        options |= {"t0": t0}
        return cls._of("lindblad", table, T, options, lindblad_coefficients, by_place(table))

    @classmethod
    def pde(cls, start: Any, T: float, **keys: Any) -> LinearODE:
        """u_t = u_xx·∂²u/∂x² + u_x·∂u/∂x + … + u·u + source, on a grid of one to three axes.

        Args:
            start: u at t0, as a formula of x, y and z in quotes, or as values indexed [x][y][z].
            T: The end time.
            **keys: Those of a problem file's [pde]. The axes `x`, `y` and `z` are dicts with
                `from`, `to`, `points`, and either `periodic` or `left` and `right`, each of which
                is {"value": …} or {"derivative": …}. The coefficients `u_xx`, `u_yy`, `u_zz`,
                `u_x`, `u_y`, `u_z`, `u` and `source` are numbers, formulas as text or in SymPy,
                functions of t, or lists of (formula, function of t) pairs. `t0`, `tolerance`,
                `bounds` and `title` are as for `LinearODE`.

        Returns:
            An equation whose output is `u`, at the cells' centres. The tolerance is that of the
            discretised equation.

        Raises:
            DysonqError: A boundary condition is missing, or a formula is unbounded or is no sum
                of products of functions of one variable.

        Example:
            >>> ring = {"from": 0, "to": 1, "points": 16, "periodic": True}
            >>> dysonq.LinearODE.pde("sin(2*pi*x)", 0.1, x=ring, u_x=-1).size
            16
        """
        options = {key: keys.pop(key) for key in _OPTIONS if key in keys}
        return cls._of("pde", {"start": start, **keys}, T, options)

    @classmethod
    def state_space(
        cls, system: Any, u: Any, T: float, x0: Any = None, **options: Any
    ) -> LinearODE:
        """The plant x' = A x + B u, with the output y = C x + D u.

        Args:
            system: A continuous-time system of SciPy or python-control, a tuple (A, B, C) or
                (A, B, C, D), a dict of them, or the name of a .mat file that holds them. The last
                two may hold an invertible E, as in E x' = A x + B u. A transfer function may have
                several inputs and outputs, and gets well-scaled states unless x0 is given.
            u: One entry for each input: a number, an expression in t, a signal or a function.
                None is no input.
            T: The end time.
            x0: The start, by default 0. One number is the start of every state.
            **options: `t0`, `tolerance`, `bounds`, `title` and `names`, as for `LinearODE`. The
                names may be those of the outputs.

        Returns:
            An equation whose output is `y`. A plant in its own units often needs `balance=True`
            when it is compiled.

        Raises:
            DysonqError: The system is in discrete time, E is singular, a transfer function is
                improper, or a shape does not fit.

        Example:
            >>> ode = dysonq.LinearODE.state_space(([[-1]], [[1]], [[2]]), "step(t)", T=1)
            >>> dysonq.solve(ode).outputs["y"].real.round(2)
            array([1.26])
        """
        t0, end = checked_span(options.get("t0", 0), T)
        plant = plant_of(system, end - t0, x0, bool(options.get("bounds")))
        table = plant.matrices | {"u": u, "x0": x0}
        release = (
            partial(library_states, plant.replaced) if plant.replaced else sampled_coefficients
        )
        operators = {key: table.get(key) for key in ("A", "E", "x0")}
        return cls._of(
            "state_space", table, T, options, release, operators, plant.is_transfer_matrix
        )

    @classmethod
    def second_order(
        cls, M: Any, D: Any, K: Any, x0: Any, v0: Any, T: float, f: Any = None, **options: Any
    ) -> LinearODE:
        """M x'' + D x' + K x = f(t), in the variables y = (√K x, √M x').

        ‖y‖² is twice the energy, so damping never lets it grow.

        Args:
            M: The masses, a constant matrix that is Hermitian and positive definite.
            D: The damping, which may depend on t, or None.
            K: The stiffness, with the same conditions as M.
            x0: The positions at the start.
            v0: The velocities at the start.
            T: The end time.
            f: The force, which may depend on t.
            **options: `t0`, `tolerance`, `bounds`, `title` and `names`, as for `LinearODE`. The
                names may be those of the coordinates.

        Returns:
            An equation whose outputs are the positions `x` and the velocities `v`.

        Raises:
            DysonqError: M or K is not Hermitian and positive definite, or the sizes differ or pass
                2,048.
        """
        table = {"M": M, "D": D, "K": K, "x0": x0, "v0": v0, "f": f}
        return cls._of("second_order", table, T, options, operators=table)

    @classmethod
    @memo_scope()
    def _of(
        cls,
        name: str,
        table: Mapping[str, Any],
        T: float,
        options: Mapping[str, Any],
        release: Release = sampled_coefficients,
        operators: Mapping[str, Any] | None = None,
        prefers_outputs: bool = False,
    ) -> LinearODE:
        """A model's equation. `operators` are its values that act on one space, by their names."""
        check_keys(options, (), _OPTIONS)
        options = dict(options)
        reader = PythonReader(checked_span(options.get("t0", 0), T), options.pop("qubits", None))
        check_dims(operators or {}, inner_span(*reader.span)[0])
        inputs = Inputs.of(MODELS[name], table, reader)
        ode = from_model(MODELS[name](inputs.table, reader), T, options, cls, prefers_outputs)
        keep_inputs(ode, inputs)
        ode._release = release
        return ode

    def displacement_and_velocity(self, y: Array) -> tuple[Array, Array]:
        """x and x' from y, the state or the states as columns, of a `second_order` equation.

        Raises:
            DysonqError: The equation is of another kind.
        """
        outputs = {output.name: output for output in self._model.outputs} if self._model else {}
        if list(outputs) != ["x", "v"]:
            raise DysonqError("this equation was not made by LinearODE.second_order.")
        return outputs["x"].matrix(self.size) @ y, outputs["v"].matrix(self.size) @ y

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("A", "b", "x0"):
            warn(f"assigning {name} does not change the equation. Make a new LinearODE instead.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        given = self._equation
        timed = [not all(t.coefficient.is_number for t in terms) for terms in (given.a, given.b)]
        a, b = ("(t)" * varies for varies in timed)
        equation = f"x' = A{a} x" + (f" + b{b}" if given.b else "")
        title = f" {self.title!r}" if self.title else ""
        return f"<LinearODE{title}: {equation}, N = {self.size}, t from {self.t0:g} to {self.T:g}>"


def from_model(
    model: Model,
    T: float,
    options: Mapping[str, Any],
    kind: type[LinearODE] = LinearODE,
    prefers_outputs: bool = False,
) -> LinearODE:
    """A model's equation. `options` are the keywords of `LinearODE`."""
    model, names = placed_names(model, options.get("names"), prefers_outputs)
    given = options.get("bounds") or {}
    bounds = {**model.bounds, **given} if isinstance(given, Mapping) else given
    ode = kind(
        model.a, model.x0, T, model.b or None, **{**options, "bounds": bounds, "names": names}
    )
    ode._model = model
    ode._equation = replace(ode._equation, proven=frozenset(model.bounds) - frozenset(given))
    for message in model.warnings:
        warn(message)
    return ode


def model_of(ode: LinearODE) -> Model | None:
    """The model that gave the equation, if one did."""
    return ode._model


def data_files(ode: LinearODE) -> list[DataFile]:
    """The files that the equation was read from."""
    return ode._files


def keep_inputs(ode: LinearODE, inputs: Inputs) -> None:
    """Record what an equation that was made from terms was first read from, files included."""
    ode._inputs = inputs
    ode._files += inputs.reader.files
    for doubt in order_doubts(inputs.reader.files, ode.names):
        warn(doubt)


def unknown_name(ode: LinearODE, index: int) -> str:
    return ode.names[index] if ode.names else f"x[{index}]"
