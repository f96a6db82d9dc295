"""QuTiP as its users write it. Each case agrees with it, or is refused with a cure that works."""

import numpy as np
import pytest
import qutip as q
import scipy.interpolate as si
import scipy.sparse as sp
from qiskit import QuantumCircuit
from scipy.linalg import expm

import dysonq
from dysonq import DysonqError, DysonqWarning, LinearODE
from dysonq._models.ode import model_of
from dysonq._models.rereading import equation_of
from dysonq._problem.terms import dense_samples
from tests.models.evolving import evolving

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*can only be sampled", "ignore:`cython`", "ignore:The signature f"
)

X, Y, Z, DOWN, UP = q.sigmax(), q.sigmay(), q.sigmaz(), q.sigmam(), q.sigmap()
KET = (q.basis(2, 0) + 0.5j * q.basis(2, 1)).unit()
H0 = 0.7 * Z + 0.4 * X
TIMES = np.linspace(0, 2, 21)
HEIGHTS = np.sin(2 * TIMES) + 0.3
TIGHT = {"atol": 1e-12, "rtol": 1e-10, "max_step": 0.01}


def assert_mesolves_answer(H, jumps=(), start=KET, times=(0, 2), ode=None, **keywords):
    with q.CompilationOptions(use_cython=False):
        result = q.mesolve(H, start, times, list(jumps), e_ops=[Y], options=TIGHT, **keywords)
    ode = ode or LinearODE.lindblad(H, start, times[-1], list(jumps), {"y": Y}, **keywords)
    solution = dysonq.solve(ode, method="auto", backend="blocks")
    assert abs(solution.outputs["y"] - result.expect[0][-1]) <= solution.output_tolerances["y"]
    return solution


def assert_generator(ode, expected):
    times = ode.t0 + (ode.T - ode.t0) * np.array([0.013, 0.31, 0.58, 0.83, 0.99])
    found = dense_samples(equation_of(ode).a, times, (ode.size, ode.size))
    np.testing.assert_allclose(found, [expected(t).full() for t in times], atol=1e-9)


def test_a_spline_takes_no_args():
    H = [[Z, "nu"], [X, si.CubicSpline(TIMES, HEIGHTS)]]
    assert_mesolves_answer(H, [0.3 * DOWN], args={"nu": 1})


def test_a_spline_is_not_extrapolated():
    assert_mesolves_answer([Z, [X, si.CubicSpline(TIMES[:11], HEIGHTS[:11])]], [0.3 * DOWN])


SPLINES = {
    "cubic": (si.CubicSpline, False),
    "B": (si.make_interp_spline, True),
    "linear": (lambda x, y: si.make_interp_spline(x, y, 1), False),
    "steps": (lambda x, y: si.PPoly(y[None, :-1], x), False),
    "pchip": (si.PchipInterpolator, True),
}


@pytest.mark.parametrize("kind", SPLINES)
def test_each_spline_is_held_at_both_ends(kind):
    make, is_sampled = SPLINES[kind]
    H = [Z, [X, make(TIMES[3:15], HEIGHTS[3:15])]]
    for form in [H] if is_sampled else [H, evolving(*H)]:
        ode = LinearODE.lindblad(form, KET, 2, args={"nu": 2, "extrapolate": False})
        assert_generator(ode, q.liouvillian(evolving(*H)))
        assert equation_of(ode).is_sampled == is_sampled


@pytest.mark.parametrize("order", [0, 1, 3])
def test_a_table_is_held_at_its_ends_once_t_passes_them(order):
    H = evolving(Z, [X, HEIGHTS], tlist=0.35 * TIMES, order=order)
    ode = LinearODE.lindblad(H, KET, 0.7)
    for ode.t0, ode.T in ((0, 0.7), (-0.5, 1)):
        assert_generator(ode, q.liouvillian(H))
        assert not equation_of(ode).is_sampled


FEEDBACK = {"e": q.MESolver.ExpectFeedback(Z, default=0.0)}
READERS = {
    "text": lambda: evolving(Z, [X, "1 + 2*e"], args=FEEDBACK),
    "a product": lambda: X * evolving([X, "e"], args=FEEDBACK).dag(),
    "a function": lambda: evolving([X, lambda t, e: e], args=FEEDBACK),
    "a whole function": lambda: evolving(lambda t, e: e * X, args=FEEDBACK),
    "a state": lambda: evolving([X, lambda t, s: 1], args={"s": q.MESolver.StateFeedback()}),
}


@pytest.mark.parametrize("kind", READERS)
def test_feedback_inside_a_qobjevo_is_refused(kind):
    for make in (
        lambda H: LinearODE.lindblad(H, KET, 1),
        lambda H: LinearODE.lindblad(Z, KET, 1, [H]),
        lambda H: LinearODE(H, KET, 1),
    ):
        with pytest.raises(DysonqError, match=r"'[es]' is feedback .* nonlinear"):
            make(READERS[kind]())


@pytest.mark.parametrize(
    "coefficient",
    [
        lambda: "1 + e",
        lambda: lambda t, e: e,
        lambda: lambda t, args: args["e"],
        lambda: q.coefficient(lambda t, e=1: e),
    ],
    ids=["text", "function", "dict", "Coefficient"],
)
def test_feedback_among_args_is_refused(coefficient):
    with pytest.raises(DysonqError, match="'e' is feedback"):
        LinearODE.lindblad([Z, [X, coefficient()]], KET, 1, args=FEEDBACK)


def test_a_number_in_place_of_feedback_works():
    ode = LinearODE.lindblad(READERS["text"](), KET, 1, args={"e": 0.25})
    assert_generator(ode, lambda t: q.liouvillian(Z + 1.5 * X))


def test_unused_args_may_be_anything():
    args = {"w": np.array(2), "on": True, "big": np.inf, "op": X, "np_": np, "no": None} | FEEDBACK
    expected = q.liouvillian(evolving(Z, [X, "cos(2*t)"]))
    for H in ([Z, [X, "on*cos(w*t)"]], evolving(Z, [X, "on*cos(w*t)"], args=args)):
        ode = LinearODE.lindblad(H, KET, 1, args=args | {3: "three", "a b": [1]})
        assert_generator(ode, expected)
        assert not equation_of(ode).is_sampled


def test_args_do_not_reach_numpys_constants():
    H, args = [[X, "np.e*e + np.pi*t + pi"]], {"e": 0.1, "pi": 3}
    assert_generator(
        LinearODE.lindblad(H, KET, 1, args=args), q.liouvillian(evolving(*H, args=args))
    )


@pytest.mark.parametrize(
    ("text", "function", "message"),
    [
        ("a[0]*t", lambda t, a: a[0] * t, r"args\['a'\]: \[2\] is not a number.* a function"),
        ("log10(1 + t)", lambda t: np.log10(1 + t), "unknown function.*pass a function"),
    ],
    ids=["a list", "log10"],
)
def test_text_that_cannot_be_parsed_works_as_a_function(text, function, message):
    with pytest.raises(DysonqError, match=message):
        LinearODE.lindblad([[X, text]], KET, 1, args={"a": [2]})
    ode = LinearODE.lindblad([[X, function]], KET, 1, args={"a": [2]})
    assert_generator(ode, q.liouvillian(evolving([X, text], args={"a": [2]})))


def test_the_equation_starts_where_tlist_does():
    H, jumps, times = [[Z, "t"], X], [0.3 * DOWN], np.linspace(-2, 2, 101)
    ode = LinearODE.lindblad(H, KET, 2, jumps, {"y": Y}, tlist=times)
    assert_mesolves_answer(H, jumps, times=times, ode=ode)


def test_a_tlist_that_may_mean_two_things_draws_a_warning_until_t0_settles_it():
    H, tlist = [Z, [X, HEIGHTS]], TIMES - 1
    with pytest.warns(DysonqWarning, match=r"starts at -1, .* t0=-1.0 to confirm"):
        assert LinearODE.lindblad(H, KET, 1, tlist=tlist).t0 == -1
    assert [LinearODE.lindblad(H, KET, 1, tlist=tlist, t0=t0).t0 for t0 in (-1, 0)] == [-1, 0]
    with pytest.warns(DysonqWarning, match="mesolve would start at"):
        assert LinearODE.lindblad(Z, KET, 1, tlist=tlist, t0=0).t0 == 0


CAVITY = q.tensor(q.num(3), X)
SWAPPED, GROUND = q.tensor(X, q.num(3)), q.basis([3, 2], [0, 0])


@pytest.mark.parametrize(
    "make",
    [
        lambda: LinearODE.lindblad(CAVITY, GROUND, 1, [SWAPPED]),
        lambda: LinearODE.lindblad([CAVITY, [SWAPPED, "t"]], GROUND, 1),
        lambda: LinearODE.lindblad(CAVITY, q.basis([2, 3], [0, 0]), 1),
        lambda: LinearODE.lindblad(CAVITY, GROUND, 1, observables=[SWAPPED]),
        lambda: LinearODE.lindblad(lambda t: t * SWAPPED, GROUND, 1),
        lambda: LinearODE.lindblad(evolving([SWAPPED, "t"]), GROUND, 1),
        lambda: LinearODE.lindblad(CAVITY, GROUND, 1, [q.lindblad_dissipator(SWAPPED)]),
        lambda: LinearODE(-1j * SWAPPED, GROUND, 1),
        lambda: LinearODE.second_order(CAVITY, None, SWAPPED, GROUND, GROUND, 1),
        lambda: LinearODE.state_space({"A": SWAPPED}, None, 1, GROUND),
        lambda: dysonq.solve_linear(SWAPPED + 5, GROUND),
    ],
)
def test_tensor_factors_in_two_orders_are_refused(make):
    with pytest.raises(DysonqError, match=r"has the dims \[., .\], but .* in one order"):
        make()


def test_dims_that_only_hide_their_factors_draw_a_warning():
    with pytest.warns(DysonqWarning, match=r"H has the dims \[3, 2\], but start has \[6\]"):
        LinearODE.lindblad(CAVITY, q.basis(6, 0), 1)
    LinearODE.lindblad(CAVITY, GROUND, 1, [np.eye(6)])


def test_a_qobj_serves_as_a_and_x0():
    solution = dysonq.solve(LinearODE(-1j * H0, KET, 2), method="auto", backend="blocks")
    np.testing.assert_allclose(solution.x, expm(-2j * H0.full()) @ KET.full()[:, 0], atol=1e-3)
    for observable in (Y, evolving(Y), sp.csr_array(Y.full())):
        found = solution.sample(1000, observable, seed=1).observable
        assert found == solution.sample(1000, {"Y": 1}, seed=1).observable


@pytest.mark.parametrize(
    "A",
    [
        lambda: evolving(Z, [UP, "cos(t)"]),
        lambda: [Z, [UP, "cos(t)"]],
        lambda: [(Z, 1), (UP, np.cos)],
        lambda: [{"Z": 1}, (UP, "cos(t)")],
        lambda: [{"matrix": Z}, {"matrix": UP, "coefficient": "cos(t)"}],
        lambda: lambda t: Z + np.cos(t) * UP,
        lambda: evolving(Z, Z, lambda t: np.cos(t) * UP - Z),
    ],
)
def test_each_of_qutips_forms_serves_as_a(A):
    assert_generator(LinearODE(A(), KET, 1), lambda t: Z + np.cos(t) * UP)


def test_a_qobj_serves_wherever_an_array_does():
    def parts(form):
        M, ket, bra = form(H0 + 2), form(KET), form(KET.dag())
        odes = [
            LinearODE(M, ket, 1, [(ket, "t")]),
            LinearODE.second_order(M, form(Y), M, ket, ket, 1, ket),
            LinearODE.state_space((M, ket, bra), 1, 1, ket),
        ]
        for equation in map(equation_of, odes):
            yield from (term.operator.dense for term in equation.a + equation.b)
            yield equation.x0.dense
        yield model_of(odes[-1]).outputs[0].matrix(2).toarray()
        yield dysonq.encode(M).matrix()
        yield dysonq.state(ket).matrix()
        yield dysonq.solve_linear(M, ket, 0.1, backend="blocks").x

    for form in (q.Qobj, q.QobjEvo):
        for found, expected in zip(parts(form), parts(q.Qobj.full), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-12)
    product = equation_of(LinearODE(np.eye(4), {"product": [KET, q.basis(2, 1)]}, 1)).x0
    np.testing.assert_allclose(product.dense, q.tensor(KET, q.basis(2, 1)).full(), atol=1e-12)


@pytest.mark.parametrize("storage", ["dense", "dia"])
def test_entries_in_small_units_are_not_tidied_away(storage):
    entries = np.array([[0, 1e-20], [3e-20, 0]])
    A = q.Qobj(entries if storage == "dense" else sp.dia_matrix(entries))
    np.testing.assert_array_equal(equation_of(LinearODE(A, KET, 1e20)).a[0].operator.dense, entries)


LIOUVILLIAN = q.liouvillian(H0 + Y, [0.4 * DOWN])
SUPERS = {
    "a jump": lambda: (H0, [0.3 * q.lindblad_dissipator(DOWN), 0.2 * Z]),
    "H": lambda: (LIOUVILLIAN, [0.2 * UP]),
    "lists": lambda: ([LIOUVILLIAN, [q.liouvillian(X), "t"]], [[q.lindblad_dissipator(UP), "t/4"]]),
    "QobjEvo": lambda: (q.liouvillian(evolving(Z, [Y, "t"]), [evolving([DOWN, "exp(1j*t)"])]), []),
}


@pytest.mark.parametrize("kind", SUPERS)
def test_superoperators_give_mesolves_answer(kind):
    solution = assert_mesolves_answer(*SUPERS[kind]())
    assert isinstance(solution.outputs["y"], float)
    assert "y" in solution.sample(1000, seed=1).outputs


def test_a_superoperator_may_come_from_a_function_and_the_start_may_be_stacked():
    rho = 0.5 * KET.proj() + 0.25
    ode = LinearODE.lindblad(lambda t: t * LIOUVILLIAN, q.operator_to_vector(rho), 1)
    assert_generator(ode, lambda t: t * LIOUVILLIAN)
    np.testing.assert_allclose(equation_of(ode).x0.dense, q.operator_to_vector(rho).full())


def test_nothing_is_assumed_of_a_superoperator_that_is_no_channel():
    jumps = [0.2 * q.sprepost(UP, DOWN)]
    with pytest.warns(DysonqWarning, match="change tr ρ.* divide them by the trace"):
        ode = LinearODE.lindblad(H0, KET, 2, jumps, {"y": Y})
    gain = dysonq.solve(ode, method="auto", backend="blocks")
    for divides, divisor in ((False, 1), (True, gain.outputs["rho"].trace())):
        result = q.mesolve(H0, KET, [0, 2], jumps, e_ops=[Y], options={"normalize_output": divides})
        assert gain.outputs["y"] / divisor == pytest.approx(result.expect[0][-1], abs=3e-3)
    shots = gain.sample(1000, seed=1)
    assert isinstance(gain.outputs["y"], float) and not shots.outputs and "|y|²" in str(shots)
    generator = q.liouvillian(H0) + 0.5j * q.spre(UP)
    with pytest.warns(DysonqWarning, match="change tr ρ"):
        ode = LinearODE.lindblad(generator, KET, 1, observables={"y": Y})
    expected = q.vector_to_operator(generator.expm() * q.operator_to_vector(KET.proj()))
    found = dysonq.solve(ode, method="auto", backend="blocks").outputs["y"]
    assert found == pytest.approx((Y * expected).tr(), abs=3e-3) and abs(found.imag) > 0.01
    assert not ode.bounds


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearODE.lindblad(q.to_choi(LIOUVILLIAN), KET, 1), "H: .* choi .*to_super"),
        (lambda: LinearODE.lindblad([Z, LIOUVILLIAN], KET, 1), "H: .*qutip.liouvillian"),
        (lambda: LinearODE.lindblad(Z, LIOUVILLIAN, 1), "start: it is a superoperator"),
        (lambda: LinearODE.lindblad(LIOUVILLIAN, q.basis(3, 0), 1), "3 levels has size 9"),
        (lambda: LinearODE.lindblad(Z, KET.dag(), 1), r"start: .*'bra'.*\.dag\(\)"),
        (lambda: LinearODE.lindblad(Z, KET, 1, [], [evolving([X, "t"])]), "not depend on t"),
        (lambda: LinearODE.lindblad(Z, KET, 1, args=[1]), "args: .* not a dict"),
        (lambda: LinearODE(LIOUVILLIAN, KET.proj(), 1), "x0: .*operator_to_vector"),
        (lambda: LinearODE(X, [KET, KET], 1), "x0: a list of kets"),
        (lambda: LinearODE(KET, KET, 1), "A: .*square matrix"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_object_of_the_wrong_type_is_told_so(make, message):
    with pytest.raises(DysonqError, match=message):
        make()


def test_a_conjugate_costs_what_its_text_does():
    drive = evolving([UP, "0.5*exp(-2j*t)"])
    by_hand = [H0, [UP, "0.5*exp(-2j*t)"], [DOWN, "0.5*exp(2j*t)"]]
    odes = [
        LinearODE.lindblad(H, KET, 2, [0.5 * DOWN], {"y": Y})
        for H in (H0 + drive + drive.dag(), by_hand)
    ]
    assert_mesolves_answer(by_hand, [0.5 * DOWN], ode=odes[0])
    ours, theirs = (dysonq.compile(ode, method="auto").cost().calls for ode in odes)
    assert ours == theirs


ALGEBRA = {
    "a product": lambda a, b: a * b + (a * b).dag(),
    "a square": lambda a, b: a.dag() * a,
    "a sum": lambda a, b: evolving([X, "t"], [X, "cos(t)"], [Z, 2.5]),
    "a tensor": lambda a, b: q.tensor(a, b.dag()) + q.tensor(a.dag(), b),
    "a dissipator": lambda a, b: q.lindblad_dissipator(a + b),
    "samples": lambda a, b: (c := a * evolving([X, HEIGHTS + 1j], tlist=TIMES)) + c.dag(),
}


@pytest.mark.parametrize("kind", ALGEBRA)
def test_text_stays_text_through_algebra(kind):
    a = evolving([UP, "exp(-1j*w*t)*sin(t + 1)"], args={"w": 1})
    H = ALGEBRA[kind](a, evolving([Y + DOWN, "sqrt(t + 1j)"]))
    start = q.tensor(KET, KET) if kind == "a tensor" else KET
    ode = LinearODE.lindblad(H, start, 2, args={"w": 3})
    assert not equation_of(ode).is_sampled
    assert_generator(ode, q.QobjEvo(H if H.issuper else q.liouvillian(H), args={"w": 3}))


def test_a_product_with_a_python_function_is_sampled():
    H = evolving([X, "t"]) * evolving([X + 1, lambda t: np.cos(t)])
    ode = LinearODE.lindblad(H, KET, 1)
    assert equation_of(ode).is_sampled
    assert_generator(ode, q.liouvillian(H))


def test_quantum_objects_serve_as_factors_and_as_an_oracles_claim():
    factors = [q.basis(2, 1), (q.basis(2, 0) + 1j * q.basis(2, 1)).unit()]
    assert np.allclose(dysonq.product_state(factors).matrix(), q.tensor(factors).full())
    circuit = QuantumCircuit(1)
    circuit.y(0)
    dysonq.oracle(circuit, lam=1, ancillas=0, encodes=q.sigmay())
    with pytest.raises(DysonqError, match="differs from what it should encode"):
        dysonq.oracle(circuit, lam=1, ancillas=0, encodes=q.sigmay().trans())


def test_an_exclusive_or_is_not_read_as_a_power():
    with pytest.raises(DysonqError, match="exclusive or"):
        LinearODE.lindblad([Z, [X, "(t > 0.5)^(t > 1)"]], KET, 2, [DOWN])
    cured = LinearODE.lindblad([Z, [X, "abs((t > 0.5) - (t > 1))"]], KET, 2, [DOWN])
    before, during, after = dense_samples(equation_of(cured).a, np.array([0.2, 0.7, 1.5]), (4, 4))
    assert np.allclose(before, after) and not np.allclose(before, during)


def test_the_times_in_place_of_the_end():
    with pytest.raises(DysonqError, match="T: give the end time alone"):
        LinearODE.lindblad(H0, KET, TIMES, [DOWN])
