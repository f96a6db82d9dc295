"""Recognises the objects of other libraries without importing them."""

from __future__ import annotations

import sys


def is_instance(value: object, module: str, *names: str) -> bool:
    """Whether it is of one of these classes. A user who has such a value has its module."""
    found = sys.modules.get(module)
    return bool(found) and any(isinstance(value, getattr(found, name, ())) for name in names)
