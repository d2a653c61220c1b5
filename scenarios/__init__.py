"""One folder a scenario: settings, scene, task and controller."""
