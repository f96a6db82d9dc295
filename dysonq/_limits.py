"""Sizes past which input is refused. docs/limits.md lists them for users."""

QUBITS = 1000  # Of the system. Its size then still fits a float.
UNKNOWNS = 2**QUBITS
STORED_SIZE = 2**24  # Rows of a matrix or vector that is held entry by entry.
STORED_ENTRIES = 2**26
FILE_BYTES = 2**30
PROBLEM_BYTES = 2**24
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 60
TERMS = 5_000
JUMPS = 5_000
MENDED = 1_000  # Removable singularities of one expression.
SAMPLED_CELLS = 2**19  # In the scan of a Python function. Each takes 7 calls.
MAGNITUDE = 1e100  # Squares and products of a few such numbers stay finite.
TOLERANCE = 1e-12

GROWTH = 1e8
SEGMENTS = 10**12
REACH = 1e15  # ‖A‖·T. Past this, a float's rounding of A already changes x(T).
SEGMENT_CALLS = 10**16
ORDER = 100  # Of a Dyson series.
TIME_BITS = 52  # A float still tells the cells apart.
CELL_BITS = 96  # Of a feedback series, whose oracle reads only the top ones.
TABLE_GATES = 2**22
MARCH_LAMBDA = 1e100

WRITTEN_STEPS = 5 * 10**6
EXPANDED_GATES = 5 * 10**6  # For QPY, which stores every copy of every gate.
SYNTHESISED_ROTATIONS = 20_000

AER_QUBITS = 26
SIMULATION_SECONDS = 3600
COMPARISON_SECONDS = 20  # For SciPy's solution beside the circuit's.
SPARSE_BYTES = 2**31
ORACLE_ENTRIES = 2**27  # In the sparse matrices that the backend blocks holds for an oracle.
SIMULATED_AMPLITUDES = 2**24
SIMULATED_SAMPLES = 2**25
TIMES = 10_000  # At which a solution may be asked for.
SHOTS = 10**12
DEVICE_SHOTS = 10**7
DEVICE_TWO_QUBIT_GATES = 5 * 10**6
SWEEP_POINTS = 100_000
