"""compile, estimate and draw."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import dysonq
from dysonq._api.compiled import Compiled, format_of, netlist_of
from dysonq._cli import plots
from dysonq._cli.arguments import WHAT_IF, flag
from dysonq._cli.common import (
    Report,
    all_choices,
    check_outputs,
    finished,
    load_program,
    named_numbers,
    summary,
)
from dysonq._errors import DysonqError, located
from dysonq._export import drawing
from dysonq._output import all_or_nothing, count_text, replacing, table


def _chosen_circuit(
    parsed: Namespace, program: dysonq.Program
) -> tuple[Compiled, dict[str, Any], list[str]]:
    if not parsed.amplitude_estimation:
        return program, {}, []
    circuit = program.amplitude_estimation(parsed.amplitude_estimation, parsed.bits)
    return (
        circuit,
        {"qubits": circuit.qubits, "calls": netlist_of(circuit).counts.calls},
        [str(circuit)],
    )


@all_or_nothing()
def compile(parsed: Namespace) -> Report:
    program, format = load_program(parsed), format_of(parsed.output, parsed.format)
    with located(parsed.file):
        circuit, data, lines = _chosen_circuit(parsed, program)
        circuit.save(parsed.output, format, parsed.measure)
    data |= {"output": str(parsed.output), "format": format}
    gates = count_text(netlist_of(circuit).counts.gates.total())
    return finished(
        parsed,
        program,
        data,
        *lines,
        f"Wrote {parsed.output} as {format}: {gates} gates when expanded.",
    )


def _what_if(parsed: Namespace) -> dysonq.Program:
    check_outputs(parsed)
    given = {name: value for name in WHAT_IF if (value := getattr(parsed, name)) is not None}
    if missing := [flag(name) for name in ("lambda_A", "T", "system_qubits") if name not in given]:
        raise DysonqError(f"give a problem FILE, or for a what-if, {' and '.join(missing)}.")
    if parsed.oracle_cost:
        given["oracle_cost"] = named_numbers([parsed.oracle_cost], "--oracle-cost")
    return dysonq.what_if(**given, **all_choices(parsed))


def estimate(parsed: Namespace) -> Report:
    if parsed.file is None:
        program = _what_if(parsed)
    elif stray := [name for name in (*WHAT_IF, "oracle_cost") if getattr(parsed, name) is not None]:
        raise DysonqError(
            f"{flag(stray[0])} is for a what-if, which takes no FILE. With one, use --set."
        )
    else:
        program = load_program(parsed)
    with located(parsed.file or "what-if"):
        circuit, data, lines = _chosen_circuit(parsed, program)
        cost = circuit.cost()
    data |= cost.to_dict()
    lines.append(str(cost))
    if parsed.physical:
        data["physical"] = found = cost.physical(parsed.error_rate)
        lines.append(
            f"Physical: {found['qubits']:,} qubits, {found['seconds']:.3g} s a run, "
            f"{found['seconds_per_accepted']:.3g} s per accepted run. Assumed:"
        )
        lines += [f"  {assumption}" for assumption in found["assumptions"]]
    return finished(parsed, program, data, *lines)


@all_or_nothing()
def draw(parsed: Namespace) -> Report:
    if parsed.output:
        plots.check(parsed.output)
    program = load_program(parsed)
    if parsed.save_plan:
        program.plan.save(parsed.save_plan)
    netlist = netlist_of(program)
    widths = {name: block.width for name, block in drawing.blocks(netlist).items()}
    data = summary(program) | {"blocks": list(widths)}
    if parsed.list:
        return data, table([("block", "qubits"), *sorted(widths.items())], "<>")
    circuit, left_out = drawing.one_level(netlist, parsed.block)
    if parsed.output:
        with replacing(parsed.output) as stream:
            plots.write(plots.diagram(circuit), parsed.output, stream)
        text = f"Wrote {parsed.output}."
    else:
        text = data["drawing"] = str(circuit.draw("text", fold=120, idle_wires=False))
    return data, text + f"\n{left_out:,} more operations follow." * bool(left_out)
