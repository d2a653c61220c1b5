import subprocess
import sys

import pytest

from twin.errors import TwinError
from twin.textfiles import read_text
from twin.yamlfiles import MAX_YAML_BYTES, read_yaml

TEXT = "# Müller\neeg:\n  unit: µV\n  sfreq: 250\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 40))


def yaml_of(tmp_path, content):
    path = tmp_path / "file.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_yaml(path)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_yaml_reads_the_same_however_saved(tmp_path, encoding, line_end):
    content = TEXT.replace("\n", line_end).encode(encoding)
    assert yaml_of(tmp_path, content) == {"eeg": {"unit": "µV", "sfreq": 250}}


def test_a_guessed_code_page_is_named(tmp_path, caplog):
    yaml_of(tmp_path, TEXT.encode("cp1252"))
    assert "Müller" in caplog.text and "UTF-8" in caplog.text


def test_one_stray_byte_leaves_the_rest_utf8(tmp_path):
    (tmp_path / "a.txt").write_bytes("µV für ".encode() + "é.".encode("cp1252"))
    assert read_text(tmp_path / "a.txt", 100) == "µV für é."


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("", {}),
        ("a:\n\tb:\t1\t# tabs\n", {"a": {"b": 1}}),
        (
            "010: 010\non: 1:30\nday: 2024-13-45\n---\n",
            {"010": 10, "on": "1:30", "day": "2024-13-45"},
        ),
        ("a: &a {x: 1}\nb: {<<: *a, x: 2}", {"a": {"x": 1}, "b": {"x": 2}}),
    ],
)
def test_yaml_means_what_people_mean(tmp_path, text, value):
    assert yaml_of(tmp_path, text) == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is already set on line 1"),
        ("a: " + "[" * 50_000, "nested more than"),
        ("".join(" " * n + "a:\n" for n in range(500)), "nested more than"),
        (CHAIN, "nested more than"),
        (BOMB, "values"),
        ("a: &a [*a]", "contains it"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: [1,\nb: 2", "line 2"),
        ("a:\n  b: 1\n\tc: 2", "Line 3 .* tab"),
        ("a: 1\n---\na: 2", "several"),
        ("seed=3", "key: value"),
        (b"\x89PNG\0\0\0\x01\x02\0\x03", "not a text file"),
        ("#" * (MAX_YAML_BYTES + 1), "limit"),
    ],
    ids=range(13),
)
def test_bad_yaml_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(TwinError, match=cause):
        yaml_of(tmp_path, content)


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(TwinError, match="no file"):
        read_yaml(tmp_path / "absent.yaml")
    with pytest.raises(TwinError, match="folder"):
        read_yaml(tmp_path)


def test_settings_files_need_no_numpy():
    code = "import sys, twin; sys.modules['numpy'] = None; import twin.textfiles, twin.settings.eeg"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
