default:
  robot: kinova_gen3
  eeg.montage: standard32
  decoder: readiness
  # Fewer than 5 false alarms a minute.
  decision.threshold: 0.92
  calibration.trials: 96
  task: {pause: [1, 2], cross: 2}

paper:
  eeg.sfreq: 500
  decoder: {name: mlp, rate: 500}
  decision.threshold: 0.5
  analysis.controls: false
  calibration.trials: 48
  trials: 48
  task: {baseline: 15, pause: [4, 4], cross: 4, trial_time: 18, blocks: true}
