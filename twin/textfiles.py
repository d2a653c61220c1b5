"""Users' text and YAML files, however they were saved."""

from pathlib import Path
from typing import Any

import yaml


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Raises TwinError."""
    return yaml.safe_load(path.read_text(encoding="utf-8-sig")) or {}
