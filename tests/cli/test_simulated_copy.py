"""The copy of a site that `simulate` keeps."""

import pytest

from bridge.cli.simulated_copy import copy_path, kept_copy, warn_if_simulated


def test_a_users_file_of_that_name_is_left_alone(tmp_path):
    (path := tmp_path / "site.simulated.yaml").write_text("mine")

    with pytest.raises(OSError, match="not made by"), kept_copy(path, b"copy"):
        pass

    assert path.read_text() == "mine"


def test_a_second_simulation_leaves_the_copy_of_the_first(tmp_path):
    with kept_copy(tmp_path / "copy.yaml", b"first") as path:
        with pytest.raises(OSError, match="another simulation"), kept_copy(path, b"second"):
            pass
        assert path.read_text().endswith("first") and path.stat().st_mode & 0o777 == 0o600


def test_the_copy_of_a_killed_simulation_gives_no_note_and_is_replaced(tmp_path, capsys):
    with kept_copy(copy_path(site := tmp_path / "site.yaml"), b"older and longer") as path:
        left_behind = path.read_bytes()
    path.write_bytes(left_behind)

    warn_if_simulated(site)

    assert not capsys.readouterr().err
    with kept_copy(path, b"new"):
        assert path.read_text().endswith("\nnew")
