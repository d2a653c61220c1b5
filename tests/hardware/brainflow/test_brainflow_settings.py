"""Boards' names, addresses, electrodes and packet counters. No board is opened."""

import numpy as np
import pytest

from hardware.brainflow.connection import connection_of
from hardware.brainflow.layout import layout_of
from hardware.brainflow.library import board_named, boards, load_brainflow
from hardware.brainflow.packets import PacketCounter
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.loading import load_settings

MAC = "00:55:DA:B0:12:34"


@pytest.mark.parametrize("text", ["cyton_daisy", "CYTON_DAISY_BOARD", "Cyton-Daisy", "2"])
def test_a_board_answers_to_its_name_in_any_spelling_and_to_its_number(text):
    assert board_named(text) == "cyton_daisy"


def test_naming_a_board_chooses_brainflow_also_on_real():
    settings = load_settings({"scenario": "pick_place", "backend": "real", "eeg.board": "cyton"})
    assert settings.eeg.name == "brainflow" and settings.eeg.live


@pytest.mark.parametrize(
    ("board", "port", "options", "parameters"),
    [
        ("cyton", "COM3", "", {"serial_port": "COM3"}),
        ("ganglion", "COM4", f"mac_address:{MAC}", {"serial_port": "COM4", "mac_address": MAC}),
        ("muse_2", MAC, "timeout:30", {"mac_address": MAC, "timeout": 30}),
        ("unicorn", "UN-2021.05.36", "", {"serial_number": "UN-2021.05.36"}),
        ("cyton_wifi", "127.0.0.1:6677", "", {"ip_address": "127.0.0.1", "ip_port": 6677}),
        ("ant_neuro_ee_211", "any", "", {}),
    ],
)
def test_the_port_goes_where_that_board_wants_it(board, port, options, parameters):
    settings = EEGSettings(board=board, port=port, board_options=options)
    assert connection_of(settings).parameters == parameters


def test_no_board_has_a_default_address():
    for board in boards().keys() - {"synthetic"}:
        with pytest.raises(TwinError, match=r"eeg\.port|master_board"):
            connection_of(EEGSettings(board=board))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Say which headset.*cyton"),
        ({"board": "cytn"}, "Did you mean 'cyton'"),
        ({"board": "muse_2", "port": "COM3"}, "Bluetooth address"),
        ({"board": "cyton_wifi", "port": "any"}, "IP address"),
        ({"board": "playback", "port": "a.csv", "board_options": "master_board:0"}, "no file"),
        ({"board": "cyton", "port": "COM3", "board_options": "timeout"}, "NAME:VALUE"),
        ({"board": "cyton", "port": "COM3", "board_options": "timout:3"}, "mean 'timeout'"),
        ({"board": "cyton", "port": "COM3", "board_options": "timeout:long"}, "whole number"),
    ],
)
def test_mistakes_name_their_fix(settings, message):
    with pytest.raises(TwinError, match=message):
        connection_of(EEGSettings(**settings))


def layout(board, channels=""):
    about = load_brainflow().BoardShim.get_board_descr(boards()[board])
    names = list(filter(None, about.get("eeg_names", "").split(",")))
    settings = EEGSettings(channels=channels)
    found = layout_of(board, about.get("eeg_channels", []), names, 250, settings)
    return dict(zip(found.channels, found.columns, strict=True))


def test_electrodes_are_the_boards_own_unless_its_leads_are_loose(caplog):
    assert layout("muse_2", "TP10,AF8,AF7,TP9") == {"TP9": 1, "AF7": 2, "AF8": 3, "TP10": 4}
    assert layout("brainbit", "T7,O2") == {"T7": 1, "O2": 4}
    assert layout("cyton", "C4,C3,-,-,EOG,-,-,-") == {"C4": 1, "C3": 2}
    assert layout("cyton", "C3,Cz,C4") == layout("ganglion", "C3,Cz,C4,-")
    assert "X1" not in layout("galea") and not caplog.text
    assert layout("cyton")["C3"] == 3 and "wired otherwise" in caplog.text


@pytest.mark.parametrize(
    ("board", "channels", "message"),
    [
        ("ganglion", "", "4 EEG inputs.*no names"),
        ("muse_2", "C3,C4", "calls them TP9"),
        ("ganglion", "C3,c3", "none twice"),
        ("gforce_pro", "", "no EEG channels"),
    ],
)
def test_electrodes_that_cannot_be_told_are_refused(board, channels, message):
    with pytest.raises(TwinError, match=message):
        layout(board, channels)


COUNTERS = {
    "cyton": (np.arange(2000) % 256, 1),
    "cyton_daisy": (np.arange(1, 4001, 2) % 256, 1),
    "muse_2": (np.arange(2000) + 40_000, 12),
    "ganglion": (np.arange(2000) % 100 + 101, 2),
    "ganglion_native": (np.tile(np.r_[0, 101:201], 20), 2),
    "crown": (np.arange(2000) % 1000, 1),
}


@pytest.mark.parametrize("board", COUNTERS)
def test_every_lost_packet_is_found_and_no_other_however_the_samples_are_cut(board):
    rng, (numbers, repeats) = np.random.default_rng(0), COUNTERS[board]
    kept = np.ones(len(numbers), bool)
    kept[1100:-1] = (rng.random(len(numbers) - 1101) > 0.1) | (numbers[1100:-1] == 0)
    kept[1279:1281] = False  # Across a wrap.
    samples = np.repeat(numbers[kept], repeats).astype(float)
    counter = PacketCounter(board)
    pieces = np.split(samples, np.sort(rng.integers(0, len(samples), 300)))
    missing = np.concatenate([counter.lost_before(piece) for piece in pieces])
    np.testing.assert_array_equal(missing[::repeats][1:], np.diff(np.flatnonzero(kept)) - 1)
    assert counter.lost == (~kept).sum()
