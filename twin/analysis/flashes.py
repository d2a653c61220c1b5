"""What `twin evaluate paradigm=p300` finds: single flashes, and the selections that they make."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import stats

from twin.analysis.assessment import Assessment, Score
from twin.analysis.evaluation import BLOCKS, Fold, Outcome, Validation
from twin.analysis.playback import PlayedTrial, play
from twin.analysis.significance import permutation_p
from twin.arrays import Floats
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import Decoder
from twin.decoding.trials import classes_of, excerpt
from twin.eeg.flashes import FLASH_CLASSES, TARGET, labelled_flashes, selections_of
from twin.eeg.recording import Event, Recording
from twin.eeg.stimuli import numbered
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings


def area_under_curve(scores: Floats, hits: np.ndarray) -> float:
    """The chance that a target scores above another flash."""
    targets, others = int(hits.sum()), int((~hits).sum())
    return float((stats.rankdata(scores)[hits].sum() / targets - (targets + 1) / 2) / others)


def guessing_p(outcomes: Sequence[Outcome], items: int) -> float:
    """Folds hold too few selections to shuffle, and a decoder of flashes has no favourite item."""
    hits = sum(each.intended == each.decoded for each in outcomes)
    return float(stats.binom.sf(hits - 1, len(outcomes), 1 / items))


def flash_folds(recordings: Sequence[Recording]) -> list[Fold]:
    """Each file in turn, or each fifth of a single one, cut between selections if it has them."""
    if len(recordings) > 1:
        return [
            Fold(each.name or f"File {k + 1}", (*recordings[:k], *recordings[k + 1 :]), (each,))
            for k, each in enumerate(recordings)
        ]
    whole, length = recordings[0], recordings[0].data.shape[1]
    starts = [each.start for each in selections_of(whole)]
    starts = starts if len(starts) > 2 else sorted(event.onset for event in whole.events)
    count = min(BLOCKS, len(starts))
    cuts = [0, *(starts[len(starts) * k // count] for k in range(1, count)), length]
    return [
        Fold(
            f"Block {k + 1}",
            tuple(excerpt(whole, a, b) for a, b in ((0, start), (end, length)) if a < b),
            (excerpt(whole, start, end),),
        )
        for k, (start, end) in enumerate(pairwise(cuts))
    ]


def score_flashes(decoder: Decoder, recording: Recording) -> tuple[Floats, np.ndarray]:
    """For each flash with a whole epoch: its probability of being a target, and whether it was."""
    flashes = labelled_flashes(recording, FLASH_CLASSES)
    blind = replace(recording, events=(), flashes=tuple(flash for flash, _ in flashes))
    played = play(decoder, None, blind)
    if not played.times:
        return np.empty(0), np.empty(0, bool)
    # A prediction stands at its epoch's end.
    starts = (np.array(played.times) - getattr(decoder.settings, "epoch", 0)) * recording.sfreq
    samples = np.array([flash.sample for flash, _ in flashes])
    nearest = np.searchsorted((samples[1:] + samples[:-1]) / 2, starts)
    hits = np.array([hit for _, hit in flashes])[nearest]
    return np.array(played.probabilities)[:, FLASH_CLASSES.index(TARGET)], hits


def play_selections(
    decoder: Decoder, decision: DecisionSettings, recording: Recording
) -> list[PlayedTrial]:
    """As in a run. A speller's letter is two trials: one among its columns, one among its rows."""
    selections, trials = selections_of(recording), []
    for index in range(max((len(each.sets) for each in selections), default=0)):
        events, flashes, most = [], [], 0
        for each in (each for each in selections if index < len(each.sets)):
            items = {group: item for item, group in enumerate(sorted(each.sets[index]))}
            label = str(items[each.sets[index][0]] + 1)
            events.append(Event(label, each.start, each.end - each.start))
            flashes += each.flashes_as(items)
            most = max(most, len(items))
        decoder.classes = numbered(most)
        marked = replace(recording, events=tuple(events), flashes=tuple(flashes))
        trials += play(decoder, build_rule(decision, decoder), marked).trials
    decoder.classes = FLASH_CLASSES
    return trials


def fitted_on_flashes(settings: DecoderSettings, fold: Fold) -> Decoder:
    decoder = build_decoder(settings)
    if not decoder.fits_any_items:
        raise TwinError(
            f"decoder={settings.name} scores no single flashes. With paradigm=p300, use "
            "decoder=erp_lda or a scikit-learn classifier of epochs."
        )
    decoder.fit(fold.training, FLASH_CLASSES)
    return decoder


def _mean_auc(scored: Sequence[tuple[Floats, np.ndarray]]) -> float:
    areas = [area_under_curve(*pair) for pair in scored if 0 < pair[1].sum() < len(pair[1])]
    if not areas:
        raise TwinError("No held-out part has both targets and others. Give a longer recording.")
    return float(np.mean(areas))


def _shuffled_auc(
    recordings: Sequence[Recording], settings: DecoderSettings, rng: np.random.Generator
) -> float:
    def shuffled(recording: Recording) -> Recording:
        labels = rng.permutation([event.label for event in recording.events]).tolist()
        events = (replace(e, label=k) for e, k in zip(recording.events, labels, strict=True))
        return replace(recording, events=tuple(events))

    folds = flash_folds([shuffled(each) for each in recordings])
    return _mean_auc(
        [score_flashes(fitted_on_flashes(settings, fold), fold.held_out[0]) for fold in folds]
    )


def assess_flashes(
    recordings: Sequence[Recording],
    decoders: Sequence[DecoderSettings],
    decision: DecisionSettings,
    seed: int = 0,
    permutations: int = 0,
    progress: Callable[[str], None] = lambda _: None,
) -> Assessment:
    """Accuracy is of selections where the files say which group flashed, and else of flashes."""
    if tuple(found := classes_of(recordings)) != FLASH_CLASSES:
        raise TwinError(
            f"P300 events are target and nontarget, and these are {', '.join(found)}. Say which "
            "is which, such as eeg.labels=1:nontarget,2:target."
        )
    folds, scores = flash_folds(recordings), []
    grouped = all(selections_of(fold.held_out[0]) for fold in folds)
    sizes = [len(each) for r in recordings for s in selections_of(r) for each in s.sets]
    for settings in decoders:
        progress(settings.name)
        outcomes, scored, channels = [], [], dict[str, None]()
        for number, fold in enumerate(folds):
            decoder, held = fitted_on_flashes(settings, fold), fold.held_out[0]
            channels |= dict.fromkeys(decoder.channels)
            scored.append(score_flashes(decoder, held))
            if grouped:
                trials = play_selections(decoder, decision, held)
                outcomes += [Outcome(number, each.event.label, each.decoded) for each in trials]
            else:
                pairs = zip(*(column.tolist() for column in scored[-1]), strict=True)
                names = ((FLASH_CLASSES[hit], FLASH_CLASSES[share > 0.5]) for share, hit in pairs)
                outcomes += [Outcome(number, *pair) for pair in names]
        auc = _mean_auc(scored)
        p_value = guessing_p(outcomes, min(sizes)) if grouped else permutation_p(outcomes, seed)
        if permutations:
            rng = np.random.default_rng(seed)
            reached = sum(
                _shuffled_auc(recordings, settings, rng) >= auc for _ in range(permutations)
            )
            p_value = (1 + reached) / (1 + permutations)
        scores.append(
            Score(settings.name, Validation(tuple(outcomes), tuple(channels)), p_value, auc)
        )
    return Assessment(
        numbered(max(sizes)) if grouped else FLASH_CLASSES,
        any(recording.synthetic for recording in recordings),
        tuple(fold.name for fold in folds),
        tuple(scores),
        None,
        paradigm="p300",
    )
