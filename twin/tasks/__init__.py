"""What a scenario is made of: a scene, a task and its simulated user."""
