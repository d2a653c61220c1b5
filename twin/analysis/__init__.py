"""What recordings show offline: cross-validation, statistics and evoked responses."""

from typing import Any

Findings = dict[str, Any]
"""What `--json` prints. Each analysis's page in the docs gives its keys."""
