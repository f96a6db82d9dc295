"""A `QobjEvo` that is quick to make."""

import qutip as q


def evolving(*parts, **keywords):
    # Where Cython is installed, QuTiP would compile each text, which takes seconds.
    with q.CompilationOptions(use_cython=False):
        return q.QobjEvo(list(parts), **keywords)
