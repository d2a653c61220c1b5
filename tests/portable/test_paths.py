"""Windows' paths, ports, shells and code page, on their way through the settings."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unicodedata import normalize

import pytest
import yaml

from tests.support.portable import ROOT, WINDOWS, python
from twin.cli.arguments import Arguments, Usage
from twin.eeg.labels import names_file
from twin.settings.keys import flatten
from twin.settings.loading import dump_settings, load_settings
from twin.shell import command_line
from twin.sweeps.plan import parse_axes, plan
from twin.yamlfiles import read_yaml

GIVEN = {
    "out": r"D:\new runs\P07",
    "eeg.files": r"C:\data\a.edf",
    "decoder.load": r"..\runs\first",
    "decoder.pool": r"\\lab\models\pool.npz",
    "camera.address": r"C:\Users\Zoë\go1.sdp",
    "subject": r"C:\temp\anna.yaml",
    "table": r"C:\lab\table.yaml",
    "camera.intrinsics": r"C:\lab\new\lens.yml",
    "eeg.port": r"\\.\COM12",
    "robot.address": "COM3",
}


def assert_unchanged(settings):
    values = flatten(settings.model_dump(mode="json"), {"eeg.labels"})
    pool = str(Path(GIVEN["decoder.pool"]).absolute())
    meant = GIVEN | {"eeg.files": [GIVEN["eeg.files"]], "decoder.pool": pool}
    assert {key: values[key] for key in GIVEN} == meant


def test_paths_and_ports_pass_from_the_command_line_to_stored_settings(tmp_path):
    line = ["scenario=pick_place", *(f"{key}={value}" for key, value in GIVEN.items())]
    assert_unchanged(settings := load_settings(Arguments.parse(line, Usage("", "")).settings))
    for dump in (yaml.safe_dump, json.dumps):
        (tmp_path / "again.yaml").write_text(dump(dump_settings(settings)), encoding="utf-8")
        assert_unchanged(load_settings({"scenario": tmp_path / "again.yaml"}))


@pytest.mark.parametrize("quote", ["", "'", '"'])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_they_pass_through_a_scenario_file_however_it_was_typed(tmp_path, quote, encoding):
    lines = ["extends: pick_place", *(f"{k}: {quote}{v}{quote}" for k, v in GIVEN.items())]
    (tmp_path / "lab.yaml").write_bytes("\r\n".join(lines).encode(encoding))
    assert_unchanged(load_settings({"scenario": str(tmp_path / "lab.yaml")}))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"data\new.edf"', r"data\new.edf"),
        (r'"runs\first"', r"runs\first"),
        (r'"C:\runs\"', "C:\\runs\\"),
        (r'[C:\a.edf, "D:\b\*.edf"]', [r"C:\a.edf", r"D:\b\*.edf"]),
        (r'"C:\\data\\a.edf"', r"C:\data\a.edf"),
        (r'"\\\\lab\\a.edf"', r"\\lab\a.edf"),
        (r'"m\u00fcller.edf"', "müller.edf"),
        (r'"one\ntwo"', "one\ntwo"),
        (r'"say \"go\""', 'say "go"'),
    ],
)
def test_backslashes_in_double_quotes_mean_what_was_meant(tmp_path, typed, meant):
    (tmp_path / "a.yaml").write_text(f"key: {typed}\nnext: 1", encoding="utf-8")
    assert read_yaml(tmp_path / "a.yaml") == {"key": meant, "next": 1}


def test_labels_for_each_file_keep_its_drive():
    labels = r"C:\data\a.edf=T1:left,T2:right;D:/b.edf=T1:feet"
    assert load_settings({"eeg.labels": labels}).eeg.labels == {
        r"C:\data\a.edf": {"T1": "left", "T2": "right"},
        "D:/b.edf": {"T1": "feet"},
    }


def test_a_name_as_macos_stores_it_is_the_name_as_typed():
    assert names_file("müller", Path(normalize("NFD", "data/Müller.edf")))


def test_a_sweep_varies_paths():
    axes = parse_axes([r"eeg.files=C:\data\1..2.edf,..\b.edf"])
    files = [job.values["eeg"]["files"] for job in plan({"scenario": "pick_place"}, axes)]
    assert files == [[r"C:\data\1..2.edf"], [r"..\b.edf"]]


def test_a_setting_that_climbs_out_of_the_folder_is_not_taken_for_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.edf").touch()
    parsed = Arguments.parse([r"eeg.files=..\..\a.edf"], Usage("", ""))
    assert parsed.settings == {"eeg.files": r"..\..\a.edf"}


def test_a_mesh_may_be_named_by_a_file_url(tmp_path):
    from robots.custom.meshes import find_mesh

    (mesh := tmp_path / "a link.stl").touch()
    assert find_mesh(mesh.as_uri(), ROOT / "arm.urdf") == mesh


WORDS = [r"scenario=C:\my lab\a.yaml", "eeg.labels=T1:left,T2:right", "a&b", "out=D:\\a b\\", "$x"]


@pytest.mark.parametrize(
    ("prompt", "start", "last"),
    [("$P$G", r'set "CFG=C:\a b" &&', '"$x"'), (None, r"$env:CFG='C:\a b';", "'$x'")],
)
def test_commands_are_printed_for_cmd_or_powershell(monkeypatch, prompt, start, last):
    monkeypatch.setattr(os, "environ", {"PROMPT": prompt} if prompt else {})
    monkeypatch.setattr(sys, "platform", "win32")
    middle = r'twin "scenario=C:\my lab\a.yaml" "eeg.labels=T1:left,T2:right" "a&b" "out=D:\a b\\"'
    assert command_line(["twin", *WORDS], {"CFG": r"C:\a b"}) == f"{start} {middle} {last}"


def test_a_printed_command_gives_the_same_words_in_the_shell(monkeypatch, tmp_path):
    monkeypatch.setenv("PROMPT", "$P$G")
    (script := tmp_path / "echo.py").write_bytes(b"import sys; print(sys.argv[1:])")
    line = command_line([sys.executable, "-S", str(script), *WORDS, "it's 5%"])
    said = subprocess.run(line, shell=True, input=b"", capture_output=True).stdout
    assert said.decode().strip() == str([*WORDS, "it's 5%"])


def test_a_file_goes_through_a_command_whose_output_is_in_a_code_page(tmp_path):
    path = tmp_path / "Zoë 脑.csv"
    rows = [f"{n / 250},{n % 17},{n % 13},{'左' if n == 300 else ''}" for n in range(1000)]
    path.write_text("\n".join(["time,C3 (µV),C4 (µV),marker", *rows]), encoding="utf-8")
    variables = {} if WINDOWS else {"PYTHONIOENCODING": "cp1252"}
    with python("-m", "twin", "inspect", path, variables=variables) as process:
        said, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "\\u5de6" in said.decode("cp1252")
