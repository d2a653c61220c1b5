default:
  robot: ax18a
  robot.home: [0.3, 0, 0.21]

paper:
  robot: {limits: wide, tool: tip, home: [0.1555, 0, 0.2843]}
  eeg: {montage: ten_twenty19, sfreq: 1000}
  decoder: band_power
  calibration.trials: 150
  trials: 5
  task: {baseline: 15, pause: [2, 4], targets: [0.3, 0, -0.049], commands: 20, random_cues: 15}
