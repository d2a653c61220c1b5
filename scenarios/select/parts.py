"""What plugin.toml names."""

from scenarios.select.scenario import Select
from twin.tasks.scenario_file import Parts

PARTS = Parts(Select)
