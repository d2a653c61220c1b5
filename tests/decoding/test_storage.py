import json
import subprocess
import sys

import numpy as np
import pytest

from tests.support.decoding import fitted, imagery
from twin.decoding.storage import load_decoder, save_decoder
from twin.errors import TwinError

USERS_MODULE = """
from sklearn.linear_model import LogisticRegression as NeedsFlatInput
from sklearn.dummy import DummyClassifier as a_class
an_instance = a_class()
a_number = 3
"""


@pytest.fixture
def folder(tmp_path):
    save_decoder(fitted("riemann", imagery(0, trials=8)), tmp_path / "decoder", synthetic=True)
    return tmp_path / "decoder"


@pytest.fixture
def users_module(tmp_path, monkeypatch):
    (tmp_path / "lab_models.py").write_text(USERS_MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("lab_models", None)


def edit(folder, **changes):
    path = folder / "decoder.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_runs_folder_loads_and_predicts_without_the_training_libraries(folder):
    code = (
        "import sys, numpy; from twin.decoding.storage import load_decoder;"
        "decoder, synthetic = load_decoder(sys.argv[1]);"
        "assert synthetic and decoder.update(numpy.ones((4, 400)));"
        "assert not {'pyriemann', 'torch', 'sklearn', 'mne'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, folder.parent], check=True)


def test_line_ends_and_encoding_do_not_matter(folder):
    path = folder / "decoder.json"
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert load_decoder(folder)[0].classes == ("left", "right")


DAMAGE = {
    "no arrays": lambda f: (f / "arrays.npz").unlink(),
    "cut arrays": lambda f: (f / "arrays.npz").write_bytes((f / "arrays.npz").read_bytes()[:900]),
    "pickle": lambda f: np.savez(f / "arrays.npz", weights=np.array([{}])),
    "empty": lambda f: (f / "decoder.json").write_text(""),
    "a list": lambda f: (f / "decoder.json").write_text("[]"),
    "swapped classes": lambda f: edit(f, classes=["right", "left"]),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_named(folder, kind):
    DAMAGE[kind](folder)
    with pytest.raises(TwinError, match="is damaged"):
        load_decoder(folder)


def test_a_newer_format_and_an_absent_folder_are_refused(folder):
    edit(folder, format_version=2)
    with pytest.raises(TwinError, match="newer twin"):
        load_decoder(folder)
    with pytest.raises(TwinError, match="no saved decoder"):
        load_decoder(folder / "absent")


@pytest.mark.parametrize("name", ["lab_models:a_class", "lab_models:an_instance"])
def test_a_stored_file_imports_only_what_the_user_names(tmp_path, users_module, name):
    save_decoder(fitted(name, imagery(0, trials=8)), tmp_path, synthetic=False)
    del sys.modules["lab_models"]
    with pytest.raises(TwinError, match=f"add decoder={name}"):
        load_decoder(tmp_path, "riemann")
    assert "lab_models" not in sys.modules
    decoder, synthetic = load_decoder(tmp_path, name)
    assert not synthetic
    assert decoder.update(np.ones((4, 256)))[0].probabilities.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a_number", "has the type int"), ("NeedsFlatInput", "fitting windows × channels × samples")],
)
def test_what_is_no_decoder_is_explained(users_module, name, message):
    with pytest.raises(TwinError, match=message):
        fitted(f"lab_models:{name}", imagery(0, trials=8))
