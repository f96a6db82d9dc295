import json
import os

# Tests run in parallel, where BLAS's own threads only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from dysonq._cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. Gives its JSON, or its text, or its one error line."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        out, run.stderr = capsys.readouterr()
        assert found == status, run.stderr
        if status == 2:
            assert not out
            return run.stderr.splitlines()[-1]
        return json.loads(out) if "--json" in arguments else out

    return run
