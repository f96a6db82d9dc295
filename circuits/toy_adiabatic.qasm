// dysonq: A short damped rotation, small enough for today's hardware
// t from 0 to 0.5, tolerance 0.05, method adiabatic, segments 1, order 2, samples 1.
// Start with every qubit at 0. Accept a run where anc and work are all 0.
// sys holds the index of the unknown, little-endian. Values from 2 up are not part of x.
// row is little-endian. Rows 1 to 1 each hold x(T), up to one complex factor.
// Row m < 1 holds x after m segments, with the same factor.
// Row 0 holds the start x(t0), which fixes the factor.
OPENQASM 2.0;
include "qelib1.inc";
gate oracle_x q0 {
}
gate right_hand_side q0,q1 {
  oracle_x q0;
}
gate unary_by_rotations_ctrl q0,q1,q2 {
  ry(0.9018322525264895) q1;
  cx q0,q1;
  ry(-0.9018322525264895) q1;
  ry(1.1071487177940904) q2;
  cx q1,q2;
  ry(-1.1071487177940904) q2;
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
gate unary_by_rotations_ctrl_inv q0,q1,q2 {
  ry(1.1071487177940904) q2;
  cx q1,q2;
  ry(-1.1071487177940904) q2;
  ry(0.9018322525264895) q1;
  cx q0,q1;
  ry(-0.9018322525264895) q1;
}
gate taylor_series_ctrl q0,q1,q2,q3 {
  unary_by_rotations_ctrl q0,q2,q3;
  oracle_a_ctrl q2,q1;
  oracle_a_ctrl q3,q1;
  unary_by_rotations_ctrl_inv q0,q2,q3;
}
gate toffoli_rccx q0,q1,q2 {
  h q2;
  t q2;
  cx q1,q2;
  tdg q2;
  cx q0,q2;
  t q2;
  cx q1,q2;
  tdg q2;
  h q2;
}
gate non_modular_increment_ctrl q0,q1,q2 {
  toffoli_rccx q1,q0,q2;
  cx q0,q1;
}
gate subdiagonal_ctrl q0,q1,q2,q3,q4,q5 {
  taylor_series_ctrl q0,q1,q3,q4;
  non_modular_increment_ctrl q0,q2,q5;
  z q0;
}
gate path q0,q1,q2,q3,q4,q5 {
  subdiagonal_ctrl q2,q0,q1,q3,q4,q5;
}
gate toffoli_and q0,q1,q2 {
  h q2;
  t q2;
  cx q1,q2;
  tdg q2;
  cx q0,q2;
  t q2;
  cx q1,q2;
  tdg q2;
  h q2;
  sdg q2;
}
gate toffoli_unand q0,q1,q2 {
  s q2;
  h q2;
  t q2;
  cx q1,q2;
  tdg q2;
  cx q0,q2;
  t q2;
  cx q1,q2;
  tdg q2;
  h q2;
}
gate reflection_trim q0,q1,q2,q3,q4,q5,q6 {
  x q5;
  x q0;
  x q1;
  x q2;
  x q3;
  x q4;
  toffoli_and q0,q1,q6;
  x q1;
  toffoli_rccx q2,q3,q1;
  x q0;
  toffoli_rccx q1,q4,q0;
  h q5;
  ccx q6,q0,q5;
  h q5;
  toffoli_rccx q1,q4,q0;
  x q0;
  toffoli_rccx q2,q3,q1;
  x q1;
  toffoli_unand q0,q1,q6;
  x q1;
  x q0;
  x q5;
}
gate reflection_trim_2 q0,q1,q2,q3,q4 {
  x q3;
  toffoli_and q0,q1,q4;
  h q3;
  ccx q4,q2,q3;
  h q3;
  toffoli_unand q0,q1,q4;
  x q2;
  x q1;
  x q0;
  x q3;
}
gate non_modular_increment_ctrl_inv q0,q1,q2 {
  cx q0,q1;
  toffoli_rccx q1,q0,q2;
}
gate sum_ctrl_inv q0,q1 {
  pauli_string_ctrl q0,q1;
  sdg q0;
}
gate oracle_a_ctrl_inv q0,q1 {
  sum_ctrl_inv q0,q1;
}
gate taylor_series_ctrl_inv q0,q1,q2,q3 {
  unary_by_rotations_ctrl q0,q2,q3;
  oracle_a_ctrl_inv q3,q1;
  oracle_a_ctrl_inv q2,q1;
  unary_by_rotations_ctrl_inv q0,q2,q3;
}
gate subdiagonal_ctrl_inv q0,q1,q2,q3,q4,q5 {
  z q0;
  non_modular_increment_ctrl_inv q0,q2,q5;
  taylor_series_ctrl_inv q0,q1,q3,q4;
}
gate path_inv q0,q1,q2,q3,q4,q5 {
  subdiagonal_ctrl_inv q2,q0,q1,q3,q4,q5;
}
gate reflection q0,q1,q2,q3,q4 {
  x q3;
  x q0;
  x q1;
  x q2;
  toffoli_and q0,q1,q4;
  h q3;
  ccx q4,q2,q3;
  h q3;
  toffoli_unand q0,q1,q4;
  x q2;
  x q1;
  x q0;
  x q3;
}
gate walk_round(a0,a1,a2,a3) q0,q1,q2,q3,q4,q5,q6 {
  ry(-a0) q2;
  right_hand_side q0,q1;
  reflection_trim q0,q1,q3,q4,q5,q2,q6;
  right_hand_side q0,q1;
  ry(a1) q2;
  reflection_trim_2 q3,q4,q5,q2,q6;
  ry(a2) q2;
  path_inv q0,q1,q2,q3,q4,q5;
  ry(-a3) q2;
  reflection q3,q4,q5,q2,q6;
  ry(a3) q2;
  path q0,q1,q2,q3,q4,q5;
}
gate repeat_walk_round q0,q1,q2,q3,q4,q5,q6 {
  walk_round(0.8268950308860799,-0.13459032227303258,0.9614853531591124,1.182358754791248) q0,q1,q2,q3,q4,q5,q6;
  walk_round(1.2686418341503507,-0.06223695208330293,1.3308787862336535,1.440848680599685) q0,q1,q2,q3,q4,q5,q6;
  walk_round(1.4885816228824136,-0.03807299935492714,1.5266546222373407,1.5959500798762356) q0,q1,q2,q3,q4,q5,q6;
  walk_round(1.6271725381602034,-0.0261450394792776,1.653317577639481,1.7017178830268715) q0,q1,q2,q3,q4,q5,q6;
}
gate walk_round_trim(a0,a1,a2,a3) q0,q1,q2,q3,q4,q5,q6 {
  ry(-a0) q2;
  right_hand_side q0,q1;
  reflection_trim q0,q1,q3,q4,q5,q2,q6;
  right_hand_side q0,q1;
  ry(a1) q2;
  reflection_trim_2 q3,q4,q5,q2,q6;
  ry(a2) q2;
  path_inv q0,q1,q2,q3,q4,q5;
}
gate walk_trim q0,q1,q2,q3,q4,q5,q6 {
  right_hand_side q0,q1;
  ry(0.8268950308860799) q2;
  path q0,q1,q2,q3,q4,q5;
  repeat_walk_round q0,q1,q2,q3,q4,q5,q6;
  walk_round_trim(1.7239731489349848,-0.019197227789537696,1.7431703767245224,1.7623676045140602) q0,q1,q2,q3,q4,q5,q6;
  ry(-1.7623676045140602) q2;
}
gate zero_phase_trim(a0) q0,q1,q2,q3,q4,q5 {
  x q0;
  x q1;
  x q2;
  x q3;
  toffoli_and q0,q1,q4;
  x q1;
  toffoli_rccx q2,q3,q1;
  toffoli_and q4,q1,q5;
  u1(a0) q5;
  toffoli_unand q4,q1,q5;
  toffoli_rccx q2,q3,q1;
  x q1;
  toffoli_unand q0,q1,q4;
}
gate zero_phase_trim_2(a0) q0,q1,q2,q3,q4,q5,q6,q7 {
  x q0;
  x q1;
  toffoli_and q0,q1,q6;
  x q1;
  toffoli_rccx q2,q3,q1;
  x q3;
  toffoli_rccx q4,q5,q3;
  x q0;
  toffoli_rccx q1,q3,q0;
  toffoli_and q6,q0,q7;
  u1(a0) q7;
  toffoli_unand q6,q0,q7;
  toffoli_rccx q1,q3,q0;
  x q0;
  toffoli_rccx q4,q5,q3;
  x q3;
  toffoli_rccx q2,q3,q1;
  x q1;
  toffoli_unand q0,q1,q6;
  x q5;
  x q4;
  x q3;
  x q2;
  x q1;
  x q0;
}
gate zero_phase(a0) q0,q1,q2,q3,q4,q5 {
  x q0;
  x q1;
  x q2;
  x q3;
  toffoli_and q0,q1,q4;
  x q1;
  toffoli_rccx q2,q3,q1;
  toffoli_and q4,q1,q5;
  u1(a0) q5;
  toffoli_unand q4,q1,q5;
  toffoli_rccx q2,q3,q1;
  x q1;
  toffoli_unand q0,q1,q4;
  x q3;
  x q2;
  x q1;
  x q0;
}
gate filter_round(a0,a1) q0,q1,q2,q3,q4,q5,q6,q7 {
  zero_phase_trim(a0) q3,q4,q5,q2,q6,q7;
  right_hand_side q0,q1;
  zero_phase_trim_2(-a0) q0,q1,q3,q4,q5,q2,q6,q7;
  right_hand_side q0,q1;
  ry(1.7623676045140602) q2;
  path_inv q0,q1,q2,q3,q4,q5;
  ry(-1.7623676045140602) q2;
  zero_phase(a1) q3,q4,q5,q2,q6,q7;
  ry(1.7623676045140602) q2;
  path q0,q1,q2,q3,q4,q5;
  ry(-1.7623676045140602) q2;
}
gate repeat_filter_round q0,q1,q2,q3,q4,q5,q6,q7 {
  filter_round(-3.269627096382847,-2.8702649013852217) q0,q1,q2,q3,q4,q5,q6,q7;
  filter_round(-3.5945154629122436,-2.420904109933671) q0,q1,q2,q3,q4,q5,q6,q7;
  filter_round(-4.343834639767536,-0.8735681292454565) q0,q1,q2,q3,q4,q5,q6,q7;
  filter_round(-0.8735681292454565,-4.343834639767536) q0,q1,q2,q3,q4,q5,q6,q7;
  filter_round(-2.420904109933671,-3.5945154629122436) q0,q1,q2,q3,q4,q5,q6,q7;
  filter_round(-2.8702649013852217,-3.269627096382847) q0,q1,q2,q3,q4,q5,q6,q7;
}
gate filter q0,q1,q2,q3,q4,q5,q6,q7,q8,q9 {
  x q6;
  x q3;
  x q4;
  x q5;
  x q2;
  toffoli_and q3,q4,q8;
  x q4;
  toffoli_rccx q5,q2,q4;
  s q6;
  toffoli_rccx q8,q4,q6;
  toffoli_rccx q5,q2,q4;
  x q4;
  toffoli_unand q3,q4,q8;
  x q2;
  x q5;
  x q4;
  x q3;
  ry(1.7623676045140602) q2;
  path q0,q1,q2,q3,q4,q5;
  ry(-1.7623676045140602) q2;
  repeat_filter_round q0,q1,q2,q3,q4,q5,q8,q9;
  x q3;
  x q4;
  x q5;
  x q2;
  toffoli_and q3,q4,q8;
  x q4;
  toffoli_rccx q5,q2,q4;
  toffoli_rccx q8,q4,q7;
  right_hand_side q0,q1;
  x q0;
  x q1;
  x q2;
  toffoli_rccx q0,q1,q2;
  x q3;
  toffoli_rccx q4,q2,q3;
  toffoli_rccx q8,q3,q7;
  toffoli_rccx q4,q2,q3;
  x q3;
  toffoli_rccx q0,q1,q2;
  x q2;
  toffoli_rccx q5,q2,q4;
  x q4;
  toffoli_unand q3,q4,q8;
  x q1;
  x q0;
  x q2;
  x q5;
  x q4;
  x q3;
  right_hand_side q0,q1;
  ry(1.7623676045140602) q2;
  path_inv q0,q1,q2,q3,q4,q5;
  ry(-1.7623676045140602) q2;
}
qreg sys[1];
qreg row[1];
qreg anc[6];
qreg work[2];
walk_trim sys[0],row[0],anc[0],anc[1],anc[2],anc[3],work[0];
filter sys[0],row[0],anc[0],anc[1],anc[2],anc[3],anc[4],anc[5],work[0],work[1];
