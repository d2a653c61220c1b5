"""Builds decoders and decision rules from their settings."""

import logging
from collections.abc import Sequence
from typing import TypeVar

from twin import registry
from twin.decoding.interface import IDLE_CLASSES, DecisionRule, Decoder
from twin.eeg.stimuli import EVOKED
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings, settings_class

_Settings = TypeVar("_Settings", DecoderSettings, DecisionSettings)
# What a decoder suits unless its entry lists `paradigms`: all that weaken the motor rhythms.
_RHYTHMS = "imagery movement reach"
_log = logging.getLogger(__name__)


def _completed(settings: _Settings, wanted: type[_Settings]) -> _Settings:
    """Settings of the class that their name takes. Keys of other names are left behind."""
    if type(settings) is wanted:
        return settings
    given = settings.model_dump(exclude_unset=True) | {"name": settings.name}
    return wanted(**{key: value for key, value in given.items() if key in wanted.model_fields})


def build_decoder(settings: DecoderSettings) -> Decoder:
    """An unfitted decoder."""
    settings = _completed(settings, settings_class("decoder", settings.name, DecoderSettings))
    decoder: Decoder
    if ":" in settings.name:
        decoder = registry.resolve("twin.decoding.models.custom:custom_decoder")(settings)
    elif "target" in (entry := registry.entry("decoder", settings.name)):
        decoder = registry.resolve(entry["target"])(settings)
    else:
        raise TwinError(
            f"decoder={settings.name} decodes no EEG, so it cannot be used here "
            f"({entry['summary']}). Choose another, such as decoder=pooled."
        )
    decoder.settings = settings
    return decoder


def check_suits(
    decoder: str, scenario: str, paradigm: str | None = None, classes: Sequence[str] = ()
) -> None:
    """Before anybody calibrates: warn of a decoder of signals that the scenario does not bring,
    and refuse one that cannot run there at all."""
    decoders, scenarios = registry.entries("decoder"), registry.entries("scenario")
    if scenario and not paradigm:
        paradigm = registry.entry("scenario", scenario).get("paradigm")
    reads = {name: entry.get("paradigms", _RHYTHMS).split() for name, entry in decoders.items()}
    if paradigm and "target" in decoders.get(decoder, {}) and paradigm not in reads[decoder]:
        suited = [name for name in reads if paradigm in reads[name] and "target" in decoders[name]]
        own = {n: e.get("paradigms", e.get("paradigm", "")).split() for n, e in scenarios.items()}
        places = ", ".join(name for name in own if {*own[name]} & {*reads[decoder]})
        message = (
            f"decoder={decoder} is made for the {' or '.join(reads[decoder])} paradigm, as in "
            f"{places or 'evaluate'}, and {scenario or 'this command'}'s is {paradigm}. "
            f"Choose: {', '.join(suited)}."
        )
        movements = len(set(classes) - set(IDLE_CLASSES))
        too_many = movements > int(decoders[decoder].get("most_movements", movements))
        if too_many or {paradigm, *reads[decoder]} & set(EVOKED):
            raise TwinError(message)
        _log.warning("%s This one may do no better than chance.", message)


def build_rule(settings: DecisionSettings, decoder: Decoder) -> DecisionRule:
    """The rule that a run with these settings uses."""
    name = registry.within(settings.variant, "decision", settings.name)
    settings = _completed(settings, settings_class("decision", name, DecisionSettings))
    rule: DecisionRule = registry.load("decision", name)(settings, decoder)
    return rule
