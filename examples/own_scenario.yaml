# Your own scenario: a small cap, a short calibration and a slowed arm.
# Run `python -m twin.run scenario=examples/own_scenario.yaml`.
extends: pick_place
trials: 6
eeg:
  montage: unicorn8
calibration:
  trials: 45
task:
  cue: 5
safety:
  speed: 0.8
# The command exits with status 1 if this is missed.
expect:
  max:
    placement_error_mm: 10
