"""Against QuTiP's mesolve. Every case is complex and asymmetric, so a transpose would show."""

from pathlib import Path

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import SparsePauliOp
from support import complex_normal

import dysonq
from dysonq import LinearODE
from dysonq._models.rereading import equation_of
from dysonq._problem.operators import Paulis
from dysonq._problem.terms import dense_samples

pytestmark = pytest.mark.filterwarnings("ignore:.*can only be sampled")

RANDOM = np.random.default_rng(13)
TIGHT = {"atol": 1e-12, "rtol": 1e-10, "store_final_state": True}
TIMES = np.linspace(0, 1, 9)


def operator(size, hermitian=False):
    matrix = complex_normal(RANDOM, size, size) / size
    return qutip.Qobj((matrix + matrix.conj().T) / 2 if hermitian else matrix)


H0, H1, V, L, M = operator(3, True), operator(3, True), operator(3), operator(3), operator(3)
KET = qutip.Qobj(complex_normal(RANDOM, 3)).unit()
MIXED = (M * M.dag()).unit(norm="tr")


def assert_agrees(ode, expected, names=()):
    solution = dysonq.solve(ode, 1e-5, backend="blocks", method="march")
    outputs, allowed = solution.outputs, solution.output_tolerances
    assert np.linalg.norm(outputs["rho"] - expected.final_state.full()) <= allowed["rho"] <= 1e-5
    for name, values in zip(names, expected.expect, strict=True):
        assert abs(outputs[name] - values[-1]) <= allowed[name]
    return outputs


@pytest.mark.parametrize("start", [KET, MIXED], ids=["ket", "mixed"])
def test_qutips_objects_and_lists_give_mesolves_answer(start):
    def wave(t, w):
        return np.cos(w * t)

    H, args = [H0, [H1, wave]], {"w": 2.0}
    jumps, observables = [0.5 * M, [L, lambda t: 0.6 * np.exp(1j * t - t)]], {"h": H1, "v": V}
    expected = qutip.mesolve(H, start, [0, 1], jumps, e_ops=observables, args=args, options=TIGHT)
    ode = LinearODE.lindblad(H, start, 1, jumps, observables, args=args)
    outputs = assert_agrees(ode, expected, observables)
    assert isinstance(outputs["h"], float) and abs(outputs["v"].imag) > 0.01


def spiral(t):
    return np.exp(2j * t)


SAMPLES = np.sin(3 * TIMES) + 0.5j * TIMES
EVOLVING = qutip.QobjEvo([H0, [V, spiral], [V.dag(), lambda t: spiral(-t)]])
SUMMED = qutip.QobjEvo([L, [M, spiral]])
FORMS = {
    "text": ([H0, [V, "exp(2j*t)"], [V.dag(), "exp(-2j*t)"]], EVOLVING, [], []),
    "QobjEvo": (EVOLVING, EVOLVING, [SUMMED], [SUMMED]),
    "a function": (lambda t: H1 * t, [H1, lambda t: t], [L], [L]),
    "arrays": (H0.full(), H0, [L.full(), M.full()], [L, M]),
    "nested lists": (H0.full().tolist(), H0, [L.full().tolist()], [L]),
    "one jump": (H0, H0, L, [L]),
    "no H": (None, 0 * H0, [L], [L]),
    "a jump of two terms": (H0, H0, [[L, [M, "exp(2j*t)"]]], [SUMMED]),
    "samples": (H0, H0, [[L, [M, SAMPLES]]], [qutip.QobjEvo([L, [M, SAMPLES]], tlist=TIMES)]),
    "a hole": ([({"matrix": H0.full()}, "sin(t)/t")], [H0, lambda t: np.sinc(t / np.pi)], [], []),
    "a root": (H0, H0, [[L, "sqrt(0.5 + t)"]], [qutip.QobjEvo([L, lambda t: np.sqrt(0.5 + t)])]),
    "a root of a negative number": (
        H0,
        H0,
        [[L, [M, "sqrt(t - 2)"]]],
        [qutip.QobjEvo([L, [M, lambda t: np.sqrt(t - 2 + 0j)]])],
    ),
}


def assert_same_generator(ode, H, jumps):
    size, times = ode.size, np.array([0.1, 0.47, 0.9])
    H, *jumps = map(qutip.QobjEvo, [H, *jumps])
    expected = [qutip.liouvillian(H(t), [jump(t) for jump in jumps]).full() for t in times]
    found = dense_samples(equation_of(ode).a, times, (size, size))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_qutips_liouvillian(form):
    H, their_H, jumps, their_jumps = FORMS[form]
    assert_same_generator(LinearODE.lindblad(H, KET, 1, jumps, tlist=TIMES), their_H, their_jumps)


@pytest.mark.filterwarnings("ignore:`cython`")
@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_text_and_samples_inside_a_qobjevo_keep_true_bounds(order):
    parts = [H0, [H1, "np.cos(w*t)"], [M * M.dag(), SAMPLES.real]]
    H = qutip.QobjEvo(parts, args={"w": 2}, tlist=TIMES, order=order)
    ode = LinearODE.lindblad(H, KET, 1)
    assert not equation_of(ode).is_sampled
    assert_same_generator(ode, H, [])


SPINS = """
T = 1
[lindblad]
start = { basis = "01" }
H = [{ pauli = { "X0 Y1" = 0.7, Z1 = 0.4 } }, { pauli = { Y0 = 0.5 }, coefficient = "cos(3*t)" }]
jumps = [{ pauli = { X0 = 0.5, Y0 = "0.5j" }, coefficient = "sqrt(0.6)" }, { Y1 = 0.3 }]
observables = { y = { Y0 = 1 }, both = { pauli = { XZ = 1, "Y1 X0" = 2 } } }
"""


def spins_in_qutip():
    def on(label):  # The first factor is the most significant, as is the first letter.
        return qutip.Qobj(SparsePauliOp(label).to_matrix())

    H = [0.7 * on("YX") + 0.4 * on("ZI"), [0.5 * on("IY"), lambda t: np.cos(3 * t)]]
    lowering = qutip.Qobj(np.kron(np.eye(2), [[0, 1], [0, 0]]))
    return H, [0.6**0.5 * lowering, 0.3 * on("YI")], [on("IY"), on("XZ") + 2 * on("YX")]


def test_pauli_sums_in_a_file_give_mesolves_answer_and_stay_pauli_sums(tmp_path):
    (tmp_path / "p.toml").write_text(SPINS)
    ode, (H, jumps, observables) = dysonq.load(tmp_path / "p.toml"), spins_in_qutip()
    assert all(isinstance(term.operator, Paulis) for term in equation_of(ode).a)
    expected = qutip.mesolve(H, qutip.basis(4, 1), [0, 1], jumps, e_ops=observables, options=TIGHT)
    assert_agrees(ode, expected, ["y", "both"])


def test_pauli_sums_in_python_mix_with_matrices():
    H, jumps, _ = spins_in_qutip()
    ours = [{"X0 Y1": 0.7, "Z1": 0.4}, [SparsePauliOp("IY", 0.5), "cos(3*t)"]]
    ode = LinearODE.lindblad(ours, {"basis": "01"}, 1, [jumps[0].full(), {"Y1": 0.3}])
    assert_same_generator(ode, H, jumps)


FACTORS = np.array([[0.6, 0.8j], [1j, 0], [0.8, -0.6j]])
WIDE = qutip.Qobj(complex_normal(RANDOM, 8)).unit().full()[:, 0]


@pytest.mark.parametrize(
    ("start", "vector"),
    [
        (WIDE, WIDE),
        (dysonq.state(WIDE), WIDE),
        (dysonq.product_state(FACTORS), None),
        ({"product": FACTORS.tolist()}, None),
        ({"uniform": True}, np.full(8, 8**-0.5)),
        ({"basis": "011"}, np.eye(8)[3]),
    ],
    ids=range(6),
)
def test_a_pure_start_is_stacked_by_columns(start, vector):
    if vector is None:
        vector = equation_of(LinearODE(np.eye(8), dysonq.product_state(FACTORS), 1)).x0.dense[:, 0]
    found = equation_of(LinearODE.lindblad({"XYZ": 1}, start, 1)).x0.dense[:, 0]
    np.testing.assert_allclose(found, np.outer(vector, vector.conj()).ravel("F"), atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_that_come_with_the_model_hold(seed):
    random = np.random.default_rng(seed)
    jump = qutip.destroy(3) if seed % 2 else qutip.Qobj(complex_normal(random, 3, 3) / 3)
    start, times = (KET, qutip.qeye(3) / 3)[seed // 2], np.linspace(0, 0.3 * 4**seed, 30)
    bounds = LinearODE.lindblad(H0, start, times[-1], [jump]).bounds
    generator = qutip.liouvillian(H0, [jump])
    norms = [
        np.linalg.norm(rho.full())
        for rho in qutip.mesolve(generator, start.proj() if start.isket else start, times).states
    ]
    assert max(np.linalg.norm((generator * t).expm().full(), 2) for t in times) <= bounds["growth"]
    assert bounds["x_final"] <= norms[-1] + 1e-6 and max(norms) <= bounds["x_max"] + 1e-6


def test_twenty_damped_spins_are_counted_with_no_matrix(monkeypatch):
    monkeypatch.setattr(Paulis, "matrix", lambda self: pytest.fail("a matrix was formed"))
    H = {f"Z{k} Z{k + 1}": 1 for k in range(19)} | {f"X{k}": 0.5 for k in range(20)}
    jumps = [{f"X{k}": 0.05, f"Y{k}": 0.05j} for k in range(20)]
    ode = LinearODE.lindblad(H, {"basis": "1" * 20}, 1, jumps, {"z": {"Z0": 1}})
    assert ode.size == 4**20
    assert 40 < dysonq.compile(ode).cost().qubits < 1000


Z, X = [[1, 0], [0, -1]], [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": [[0, 1], [0, 0]]}, "H: it is not Hermitian"),
        ({"H": [(X, "exp(1j*t)")]}, "H: it is not Hermitian"),
        ({"H": {"Z": 1j}}, "H: it is not Hermitian"),
        ({"H": [(X, "1j*exp(-1e4*(t - 0.3)^2)")]}, "H: it is not Hermitian"),
        ({"H": None}, "neither H nor a jump"),
        ({"H": [Z, [X, TIMES]]}, "tlist"),
        ({"start": [1, 1]}, "start: a state vector has norm 1, but this has 1.414"),
        ({"start": [0, 0]}, "no state"),
        ({"start": [1, 0, 0]}, "H has size 2 but start has size 3"),
        ({"start": np.eye(2)}, "trace 1, but this has 2"),
        ({"start": [[1.5, 0], [0, -0.5]]}, "negative eigenvalue"),
        ({"start": [[0.5, 0.5], [0, 0.5]]}, "a density matrix is Hermitian"),
        ({"start": ["cos(t)", "sin(t)"]}, "must not depend on t"),
        ({"jumps": [np.eye(3)]}, "jump 1 has size 3"),
        ({"observables": {"rho": Z}}, "other than rho"),
        ({"observables": {"o": [["t", 0], [0, 0]]}}, "observable 'o': it must not depend on t"),
        ({"tolerence": 0.1}, "Did you mean 'tolerance'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_told_in_the_models_words(changes, message):
    with pytest.raises(dysonq.DysonqError, match=message):
        LinearODE.lindblad(**{"H": Z, "start": [1, 0], "T": 1} | changes)


def test_a_file_names_the_table_and_the_key(cli):
    Path("p.toml").write_text(SPINS.replace("Z1 = 0.4", 'Z1 = "0.4j"'))
    assert "p.toml: lindblad: H: it is not Hermitian" in cli("estimate", "p.toml", status=2)


class Wave:
    def __call__(self, t, w=1):
        return np.cos(w * t)


@pytest.mark.parametrize(
    "H",
    [
        qutip.QobjEvo([[H1, "cos(w*t)"]], args={"w": 1}),
        [[H1, qutip.coefficient("cos(w*t)", args={"w": 1})]],
        [[H1, Wave()]],
    ],
    ids=["QobjEvo", "Coefficient", "callable"],
)
def test_args_replace_those_that_an_object_holds(H):
    ode = LinearODE.lindblad(H, KET, 1, args={"w": 4})
    assert_same_generator(ode, [H1, lambda t: np.cos(4 * t)], [])


def test_numpys_sinc_keeps_its_pi_and_samples_may_be_a_list():
    ode = LinearODE.lindblad([[H1, "2*np.sinc(2*(t + 0.1))*t"]], KET, 1)
    assert_same_generator(ode, [H1, lambda t: 2 * np.sinc(2 * (t + 0.1)) * t], [])
    ode = LinearODE.lindblad([[H1, (2 * TIMES).tolist()]], KET, 1, tlist=TIMES)
    assert_same_generator(ode, [H1, lambda t: 2 * t], [])
