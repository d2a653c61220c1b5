"""A speller's recording as selections, and as a source whose columns stand in for items."""

from dataclasses import replace

import numpy as np
import pytest

from twin.eeg.flash_replay import FlashReplay
from twin.eeg.flashes import labelled_flashes, selections_of
from twin.eeg.recording import Event, Marker, Recording
from twin.eeg.source import Activity
from twin.eeg.stimuli import Flashes, numbered
from twin.errors import TwinError
from twin.paradigms.evoked import Flashing, ring
from twin.paradigms.paradigm import Block
from twin.paradigms.recording import record
from twin.paradigms.settings import EvokedSettings
from twin.settings.model import Settings

LETTERS = [(0, 7), (3, 6), (5, 11), (2, 9)]


def speller(seed, pause=500):
    """The first channel has a spike at each target, and the second at each flash."""
    rng, events, flashes, at = np.random.default_rng(seed), [], [], 600
    for letter in LETTERS:
        for group in np.concatenate([rng.permutation(12) for _ in range(4)]).tolist():
            events.append(Event("target" if group in letter else "nontarget", at))
            flashes.append(Marker("flash", at, group))
            at += 20
        at += pause
    data = rng.normal(0, 0.01, (2, at + 300))
    data[0, [event.onset for event in events if event.label == "target"]] += 100
    data[1, [event.onset for event in events]] += 100
    return Recording(
        data, 256.0, ("Pz", "Cz"), tuple(events), name="speller", flashes=tuple(flashes)
    )


def test_a_letter_is_a_column_among_columns_and_a_row_among_rows():
    found = selections_of(speller(0))
    assert [tuple(each[0] for each in s.sets) for s in found] == LETTERS
    assert all(sorted(s.sets[1]) == list(range(6, 12)) and len(s.flashes) == 48 for s in found)


@pytest.mark.parametrize("count", [2, 6, 8])
@pytest.mark.parametrize("attended", ["2", "rest"])
def test_only_the_attended_item_gets_the_recorded_targets(count, attended):
    items = numbered(count)
    source = FlashReplay([speller(0), speller(1)], (*items, "rest"), resample=True)
    source.read(100, Activity())
    shown, chunks, lit = Activity(parts=(Flashes(items, ring(count), attended),)), [], []
    for _ in range(170):
        chunks.append(source.read(6, shown).samples)
        lit += [(sum(each.shape[1] for each in chunks), item) for item in source.flashing()]
    data = np.hstack(chunks)
    assert data.shape[1] > 170 * 6 - 6
    lit = [(at, item) for at, item in lit if at < data.shape[1]]
    assert {item for _, item in lit} == set(range(count))
    assert all(data[1, at] > 50 for at, _ in lit)
    assert all((data[0, at] > 50) == (items[item] == attended) for at, item in lit)


def test_calibration_has_every_flash_of_the_earlier_file_rightly_labelled():
    source = FlashReplay([speller(0), speller(1)], (*numbered(4), "rest"), resample=True)
    source.begin_stage(calibrating=True)
    block = Block.of(source, np.random.default_rng(0))
    made = record(Flashing(Settings(task=EvokedSettings()), block), source, len(source.script))
    flashes = labelled_flashes(made, source.classes)
    assert len(flashes) == 4 * 48
    assert all((made.data[0, flash.sample] > 50) == hit for flash, hit in flashes)


def test_flashes_without_groups_cannot_choose():
    with pytest.raises(TwinError, match="group/N"):
        FlashReplay([replace(speller(0), flashes=())], ("1", "2", "rest"))
