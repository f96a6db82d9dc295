"""A command that fails changes no file, and a sweep never mixes the results of two problems."""

import errno
import os
from pathlib import Path

import pytest
from support import CIRCUITS

TOY = CIRCUITS / "toy.toml"
FULL = Path("/dev/full")
SWEEP = ("sweep", "p.toml", "-o", "s.csv", "--json", "--workers", 1, "--over", "T=1,2,3")


@pytest.mark.skipif(not FULL.exists(), reason="It needs a device that is always full.")
@pytest.mark.parametrize("command", ["compile", "solve"])
@pytest.mark.parametrize(("kept", "failing"), [("-o", "--save-plan"), ("--save-plan", "-o")])
def test_one_failed_file_leaves_the_others_as_they_were(cli, command, kept, failing):
    Path("old").write_text("precious")
    message = cli(command, TOY, "--method", "march", kept, "old", failing, FULL, status=2)
    assert "cannot write /dev/full: No space left" in message
    assert Path("old").read_text() == "precious" and os.listdir() == ["old"]


@pytest.fixture
def rate(cli):
    """The data file of a problem that can be swept."""
    Path("p.toml").write_text('T = 1\nx0 = [1, 0]\nA = { file = "a.csv" }\n')
    Path("a.csv").write_text("0,1\n-1,0\n")
    return Path("a.csv")


def test_a_disk_that_fills_during_a_sweep_keeps_the_finished_points(cli, rate, monkeypatch):
    opened = Path.open

    def refusing(path, mode="r", *arguments, **keywords):
        if mode == "a":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return opened(path, mode, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        assert "No space left on device. The points before" in cli(*SWEEP, status=2)
    assert cli(*SWEEP)["resumed"] == 1


def test_a_sweep_that_was_cut_within_a_character_keeps_its_text(cli, rate):
    cli(*SWEEP)
    whole = Path("s.csv").read_text(encoding="utf-8")
    *kept, last = whole.splitlines(keepends=True)
    kept[1] = kept[1].replace("dyson", "dysön")
    Path("s.csv").write_bytes("".join(kept).encode() + last[:5].encode() + "‖".encode()[:2])
    assert cli(*SWEEP)["resumed"] == 2
    assert "dysön" in Path("s.csv").read_text(encoding="utf-8")


def test_a_resumed_sweep_notices_a_changed_data_file(cli, rate):
    cli(*SWEEP)
    saved = Path("s.csv").read_text()
    rate.write_text("0,2\n-2,0\n")
    assert "a data file of the problem has changed" in cli(*SWEEP, status=2)
    assert Path("s.csv").read_text() == saved
    rate.write_text("0,1\n-1,0\n")
    assert cli(*SWEEP)["resumed"] == 3


def test_an_older_sweep_with_no_record_of_its_data_is_resumed_with_a_warning(cli, rate):
    digest = cli(*SWEEP)["points"][0]["sweep_id"]
    Path("s.csv").write_text(Path("s.csv").read_text().replace(digest, digest.partition("-")[0]))
    found = cli(*SWEEP)
    assert found["resumed"] == 3 and "no record of the data files" in found["warnings"][0]
