"""Builds decoders and decision rules from their settings."""

from typing import TypeVar

from twin import registry
from twin.decoding.interface import DecisionRule, Decoder
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings, settings_class

_Settings = TypeVar("_Settings", DecoderSettings, DecisionSettings)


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
            f"({entry['summary']}). Choose another, such as decoder=riemann."
        )
    decoder.settings = settings
    return decoder


def build_rule(settings: DecisionSettings, decoder: Decoder) -> DecisionRule:
    """The rule that a run with these settings uses."""
    name = registry.within(settings.variant, "decision", settings.name)
    settings = _completed(settings, settings_class("decision", name, DecisionSettings))
    rule: DecisionRule = registry.load("decision", name)(settings, decoder)
    return rule
