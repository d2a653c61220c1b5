"""Who the virtual subject is."""

from twin.settings.section import Section


class SubjectSettings(Section):
    name: str = "good"
    """good, typical, poor, blank, an integer (drawn from the population) or a fitted YAML file."""
