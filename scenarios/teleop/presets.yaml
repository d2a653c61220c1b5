default:
  robot: go1
  eeg: {montage: unicorn16, sfreq: 250}
  decoder.window: 1.5
  calibration.trials: 80

paper:
  decoder: {name: atcnet, window: 7, hop: 1, channels: all}
  decision.span: 0
  # Three data sets of six runs calibrate, and two runs test.
  calibration.trials: 324
  trials: 36
  task: {order: pairs, baseline: 7, pause: 0, walk_speed: 0.3, shared_control: false}
