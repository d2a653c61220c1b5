"""Builds decoders and decision rules from their settings."""

from typing import Any, TypeVar

from twin import registry
from twin.decoding.interface import DecisionRule, Decoder
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings

_Settings = TypeVar("_Settings", DecoderSettings, DecisionSettings)


def settings_class(kind: str, name: str, base: type[_Settings]) -> type[_Settings]:
    """The settings that a name takes. It imports nothing of a user's."""
    entry = registry.entries(kind).get("custom", {}) if ":" in name else registry.entry(kind, name)
    return registry.resolve(entry["settings"]) if "settings" in entry else base


def _completed(kind: str, settings: Any, base: type[_Settings]) -> _Settings:
    """Settings of the class that their name takes. Keys of other names are left behind."""
    wanted = settings_class(kind, settings.name, base)
    if type(settings) is wanted:
        return settings
    given = settings.model_dump(exclude_unset=True) | {"name": settings.name}
    return wanted(**{key: value for key, value in given.items() if key in wanted.model_fields})


def build_decoder(settings: DecoderSettings) -> Decoder:
    """An unfitted decoder."""
    settings = _completed("decoder", settings, DecoderSettings)
    decoder: Decoder
    if ":" in settings.name:
        from twin.decoding.models.custom import custom_decoder

        decoder = custom_decoder(settings)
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
    settings = _completed("decision", settings, DecisionSettings)
    rule: DecisionRule = registry.load("decision", settings.name)(settings, decoder)
    return rule
