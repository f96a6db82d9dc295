// dysonq: A short damped rotation, small enough for today's hardware
// t from 0 to 0.5, tolerance 0.05, method march, segments 1, order 2, samples 1.
// Start with every qubit at 0. Accept a run where anc and work are all 0.
// sys holds the index of the unknown, little-endian. Values from 2 up are not part of x.
// The accepted amplitudes times 1.4703608043084344 are x(T).
OPENQASM 2.0;
include "qelib1.inc";
gate oracle_x q0 {
}
gate unary_by_rotations q0,q1 {
  ry(1.3379281485368142) q0;
  ry(1.1071487177940904) q1;
  cx q0,q1;
  ry(-1.1071487177940904) q1;
}
gate pauli_string_ctrl q0,q1 {
  sdg q1;
  cx q0,q1;
  s q1;
}
gate sum_ctrl q0,q1 {
  s q0;
  pauli_string_ctrl q0,q1;
}
gate oracle_a_ctrl q0,q1 {
  sum_ctrl q0,q1;
}
gate unary_by_rotations_inv q0,q1 {
  ry(1.1071487177940904) q1;
  cx q0,q1;
  ry(-1.1071487177940904) q1;
  ry(-1.3379281485368142) q0;
}
gate taylor_series q0,q1,q2 {
  unary_by_rotations q1,q2;
  oracle_a_ctrl q1,q0;
  oracle_a_ctrl q2,q0;
  unary_by_rotations_inv q1,q2;
}
qreg sys[1];
qreg anc[2];
oracle_x sys[0];
taylor_series sys[0],anc[0],anc[1];
