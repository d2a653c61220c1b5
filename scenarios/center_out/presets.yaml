default:
  robot: kuka_iiwa7
  eeg.montage: biosemi64
  decoder: slow_reach
  calibration.trials: 120

paper:
  eeg.sfreq: 256
  decoder: {name: slow_cva, band: [0.03, 1]}
  decision.threshold: 0
  calibration.trials: 240
  controller.optimiser: stochastic
  task.changes: 0
