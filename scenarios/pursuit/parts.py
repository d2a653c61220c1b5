"""What plugin.toml names."""

from scenarios.pursuit.scenario import Pursuit
from twin.tasks.scenario_file import Parts

PARTS = Parts(Pursuit)
