"""OpenQASM, Qiskit circuits, gate sets and costs."""
