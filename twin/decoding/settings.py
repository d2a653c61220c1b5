"""Which decoder and decision rule run. An entry in plugin.toml may name a subclass of these."""

from twin.settings.section import Section


class DecoderSettings(Section):
    name: str = "riemann"
    """A built-in decoder, or package.module:Name for your own or a scikit-learn pipeline."""
    load: str | None = None
    """An earlier run's folder: use its decoder and skip calibration."""


class DecisionSettings(Section):
    name: str = "vote"
    """How predictions become a choice."""
