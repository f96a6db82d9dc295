"""Runs a command, and turns its result, warnings and errors into output and an exit status."""

from __future__ import annotations

import json
import os
import sys
import warnings

from dysonq._cli import arguments, commands, hardware, solve, sweep
from dysonq._errors import DysonqError, DysonqWarning
from dysonq._output import one_line, writing

_COMMANDS = {
    "solve": solve.solve,
    "compile": commands.compile,
    "estimate": commands.estimate,
    "draw": commands.draw,
    "submit": hardware.submit,
    "fetch": hardware.fetch,
    "sweep": sweep.sweep,
}


def main(argv: list[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):  # Not every console can show Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parsed = arguments.parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DysonqWarning)
            data, text = _COMMANDS[parsed.command](parsed)
        messages = list(
            dict.fromkeys(str(w.message) for w in caught if w.category is DysonqWarning)
        )
        _print(json.dumps(data | {"warnings": messages}) if parsed.json else text)
        for message in messages:
            print(f"dysonq: warning: {one_line(message)}", file=sys.stderr)
        return 1 if data.get("failed") else 0
    except DysonqError as error:
        print(f"dysonq: {one_line(str(error))}", file=sys.stderr)
        return 2
    except MemoryError:
        print("dysonq: out of memory. Loosen the tolerance, or lower size or T.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("dysonq: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        return 141


def _print(text: str) -> None:
    with writing("the standard output"):
        try:
            print(text, flush=True)
        except OSError:  # Python would otherwise fail again when it flushes the rest on leaving.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise
