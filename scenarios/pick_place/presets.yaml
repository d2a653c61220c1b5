default:
  robot: ax18a
  task.cue: 6

paper:
  robot.limits: wide
  eeg: {montage: ten_twenty19, sfreq: 1000}
  decoder: band_power
  calibration.trials: 150
  # The cross stays on for the 1 s beep that follows it.
  task: {baseline: 15, pause: [2, 4], cross: 3, cue: 4, robot_time: 25}
