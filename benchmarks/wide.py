"""The wide oracles of tests/wide against their closed forms, at more places than the tests try."""

from benchmarks.common import show

_DRAWS = 10


def wide_oracles() -> None:
    from tests.wide.cases import CASES
    from tests.wide.exported import Comparison
    from tests.wide.whole_circuit import BITS, TOLERANCE, ring_step

    def rows():
        for name, case in CASES.items():
            findings = list(Comparison(*case.compiled()).findings(_DRAWS))
            for role in sorted({finding.role for finding in findings}):
                own = [finding for finding in findings if finding.role == role]
                worst = max(own, key=lambda finding: finding.error / finding.allowed)
                widths = max(f.qubits for f in own), worst.system_bits, worst.time_bits
                verdict = "yes" if worst.error <= worst.allowed else "NO"
                yield name, role, *widths, worst.error, worst.allowed, verdict

    header = "problem", "oracle", "qubits", "system", "time", "error / λ", "allowed", "agrees"
    show("Oracles, from their OpenQASM", header, rows())

    program, error = ring_step()
    row = f"2^{BITS}", program.qubits, sum(program.cost().gates.values()), error, TOLERANCE
    show("A whole circuit", ("N", "qubits", "gates", "error in x(T)", "tolerance"), [row])


BENCHMARKS = {"wide": wide_oracles}
