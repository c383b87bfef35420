"""A mapping where a site belongs, and the reverse."""

import json

import pytest

from bridge.cli.main import main

MAPPING = "model: Meter\npoints:\n  flow: {address: 0}\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "meter.yaml").write_text(MAPPING)
    (tmp_path / "site.yaml").write_text("buses: {a: {port: x}}\ndevices: {m: {unit: 1, mapping: meter.yaml}}")


def test_check_sums_up_a_mapping_and_gives_the_next_step(capsys):
    assert main(["check", "meter.yaml"]) == 0
    shown = capsys.readouterr().out
    assert "valid mapping: Meter, with 1 point and 0 commands" in shown and "mapping: meter.yaml" in shown

    assert main(["check", "meter.yaml", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["kind"], found["points"]) == ("mapping", ["flow"])


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [(MAPPING + "  rate: {address: 1, scael: 2}", 4, "'scale'"), ("model: M\npionts: {}", 2, "'points'")],
)
def test_check_gives_the_lines_of_a_mappings_mistakes(tmp_path, capsys, text, line, hint):
    (tmp_path / "meter.yaml").write_text(text)

    assert main(["check", "meter.yaml", "--json"]) == 2
    [mistake] = json.loads(capsys.readouterr().out)["mistakes"]
    assert mistake["line"] == line and hint in mistake["message"]


def test_a_site_with_a_mappings_key_is_still_a_site(tmp_path, capsys):
    (tmp_path / "site.yaml").write_text((tmp_path / "site.yaml").read_text() + "\npoints: {}")

    assert main(["check", "site.yaml"]) == 2
    assert capsys.readouterr().err.startswith("site.yaml:3: points: unknown key")


@pytest.mark.parametrize(
    "words",
    [
        "simulate {}",
        "read {} m",
        "write {} m flow 1",
        "command {} m go",
        "params diff {} m p",
        "service --site {}",
    ],
)
def test_other_subcommands_say_that_it_is_a_mapping(capsys, words):
    assert main(words.format("meter.yaml").split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "meter.yaml: is a mapping, not a site file" in line


def test_mappings_says_that_it_is_a_site(capsys):
    assert main(["mappings", "site.yaml"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("site.yaml: is a site file, not a mapping")
