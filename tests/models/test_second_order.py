"""Each refusal names the matrix and its fault, and its way out gives the right motion."""

import tomllib

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import j0
from support import INPUTS, integrate, solved

import dysonq
from dysonq import DysonqError, LinearODE

ONE, ZERO = np.eye(2), np.zeros((2, 2))


def as_a_plant(M, D, K, x0, v0, T, f=None):
    """As the messages advise."""
    A = [(np.block([[ZERO, ONE], [ZERO, -np.array(D)]]), 1)]
    A += [(np.block([[ZERO, ZERO], [-np.array(part), ZERO]]), factor) for part, factor in K]
    plant = {"E": block_diag(ONE, M), "A": A, "B": np.vstack([ZERO, ONE])}
    return LinearODE.state_space(plant, f, T, [*x0, *v0])


def test_a_cross_coupled_bearing_is_sent_to_state_space(cli):
    path = INPUTS / "cross_coupled_bearing.toml"
    message = cli("estimate", path, status=2)
    assert (
        "K is not symmetric: row 1, column 2 is 200000, but row 2, column 1 is -200000" in message
    )
    assert "[state_space]" in message and "rounding" not in message
    table = tomllib.loads(path.read_text())["second_order"]
    ode = as_a_plant(T=0.05, **table | {"K": [(table["K"], 1)]})
    found = solved(ode, balance=True).x[:2]
    np.testing.assert_allclose(found, [6.44725e-05, -1.20680e-04], atol=5e-7)


@pytest.mark.parametrize(
    ("M", "K", "factor", "message"),
    [
        (ONE, [[1, -1], [-1, 1]], "1", "K is singular, as for a free body"),
        (ONE, [[1, 2], [2, 1]], "1", "K is not positive definite: it has the eigenvalue -1"),
        (ONE, [[2, 1j], [1j, 2]], "1", r"K is not Hermitian: row 1, column 2 is 0\+1j"),
        ([[2, 1], [0, 2]], ONE, "1", "M is not symmetric: row 1, column 2 is 1, but .* is 0"),
        (-ONE, ONE, "1", "M is not positive definite"),
        (ONE, ONE, "1 + t", "K must not depend on t"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_state_space_takes_what_has_no_energy_norm(M, K, factor, message):
    given = M, 0.1 * ONE, [(np.array(K), factor)], [1, 0], [0, 0.5], 0.5, [0, 1]
    with pytest.raises(DysonqError, match=rf"{message}.*\[state_space\]"):
        LinearODE.second_order(*given)
    inverse = np.linalg.inv(M)

    def A(t):
        stiffness = np.array(K) * (1 + t * ("t" in factor))
        return np.block([[ZERO, ONE], [-inverse @ stiffness, -0.1 * inverse]])

    expected, largest = integrate(A, [1, 0, 0, 0.5], 0.5, lambda t: [0, 0, *inverse[:, 1]])
    assert np.linalg.norm(solved(as_a_plant(*given)).x - expected) <= 1e-3 * largest


@pytest.mark.parametrize(
    ("faulty", "message", "mended"),
    [
        ([[2, 1], [1.000001, 2]], r"not symmetric.* give \(M \+ Mᵀ\)/2", [[2, 1], [1, 2]]),
        (np.diag([1, 0]), "singular, .* a small mass", np.diag([1, 1e-3])),
        (np.diag([1e6, 1e-12]), "times apart.* Choose units", np.diag([1, 1e-6])),
    ],
    ids=["rounded", "massless", "units"],
)
def test_other_faults_of_m_have_their_own_cures(faulty, message, mended):
    with pytest.raises(DysonqError, match=f"^M .*{message}"):
        LinearODE.second_order(faulty, None, ONE, [1, 0], [0, 0], 1)
    LinearODE.second_order(mended, None, ONE, [1, 0], [0, 0], 1)


def test_a_long_chain_is_refused_and_works_as_bands(cli):
    message = cli("estimate", INPUTS / "long_chain.toml", status=2)
    assert "M has size 1,048,576, and the limit is 2,048" in message and "bands" in message

    def chain(masses, T):
        """Stretches and velocities in turn, after the middle mass has been moved by 1."""
        start = [({"basis": masses}, 1), ({"basis": masses + 2}, -1)]
        A = dysonq.bands(2 * masses + 1, {-1: -1, 1: 1})
        return LinearODE(A, start, T, bounds={"growth": 1})

    stretches = solved(chain(32, 3)).x[::2]
    assert stretches[:17].sum() == pytest.approx(j0(6), abs=3e-3)
    assert dysonq.compile(chain(2**20, 1000), method="auto").cost().calls["U_A"] < 10**4


def test_a_lone_zero_has_any_size_and_names_label_the_coordinates():
    ode = LinearODE.second_order(ONE, 0, np.diag([1, 4]), [1, 1], 0, 1, 0, names=["cart", "bob"])
    solution = solved(ode)
    np.testing.assert_allclose(solution.outputs["x"], np.cos([1, 2]), atol=3e-3)
    assert "x[cart]" in str(solution) and "v[bob]" in str(solution)
