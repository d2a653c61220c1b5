"""The parts inside an environment: simulated, emulated or real."""
