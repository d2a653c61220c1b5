import numpy as np
import pytest

from twin.eeg import montage
from twin.errors import TwinError
from twin.units import microvolts_per


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *[("Fc5.", "FC5"), ("Cz..", "Cz"), ("T3", "T7"), ("EEG C3-Ref", "C3"), (" FP1 ", "Fp1")],
        *[("EEG:C4", "C4"), ("C3-A2", "C3"), ("Fp1-F7", None), ("EEG 1", None), ("C99", None)],
    ],
)
def test_standard_name(label, name):
    assert montage.standard_name(label) == name


def test_names_agree_with_mne():
    names = montage.cap_channels("standard_1005")
    assert len(names) > 300
    assert tuple(montage.standard_name(name.upper()) for name in names) == names


def test_channels_match_in_any_order_and_spelling():
    assert montage.match_channels(["T7", "C3", "ch 1"], ["Ch1", "c3..", "EEG T3"]) == [2, 1, 0]
    with pytest.raises(TwinError, match=r"lacks C4. It has C3, Cz"):
        montage.match_channels(["C3", "C4"], ["C3", "Cz"])


@pytest.mark.parametrize("cap", montage.CAPS)
def test_caps_have_as_many_placed_electrodes_as_their_names_say(cap):
    places = montage.positions(montage.cap_channels(cap))
    assert cap.endswith(str(len(np.unique(places, axis=0))))
    assert np.isfinite(places).all()


def test_positions():
    left, front, unknown = montage.positions(["C3", "Fpz", "Ch1"])
    assert left[0] < -0.05 and front[1] > 0.08 and np.isnan(unknown).all()
    assert np.isfinite(montage.positions(["E17"], "GSN-HydroCel-32")).all()
    with pytest.raises(TwinError, match="standard32"):
        montage.cap_channels("standart32")


def test_other_signals_are_not_eeg():
    others = "VEOGu,EMG,ECG ECG1,EXG1,Right AUX,ACC X,Battery Level,CNT,Sample Index,STI 014,REF"
    assert not any(map(montage.is_eeg_label, others.split(",")))
    assert all(map(montage.is_eeg_label, ["M1", "EXG Channel 0", "EEG 7-Ref", "E17", "Fp1-F7", ""]))


def test_units():
    units = ["V", "mV", "uV", "µV", "μV", "?V", "microvolts", "nV", "g", "", "uS"]
    scales = [1e6, 1e3, 1, 1, 1, 1, 1, 1e-3, None, None, None]
    assert list(map(microvolts_per, units)) == scales


def test_the_standard_positions_are_those_that_mne_reads():
    ours, theirs = montage._standard_positions(), montage._from_mne("standard_1005")
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), rtol=0, atol=1e-8)
