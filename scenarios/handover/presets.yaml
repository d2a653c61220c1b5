default:
  robot: kuka_iiwa7
  eeg.montage: motor30
  calibration.trials: 60
  task.lead: 0.5

paper:
  trials: 24
  decoder: tangent_svm
  # The paper gives no threshold, and a queue of 1 to 2 s.
  decision: {threshold: 0.52, queue: 1}
  calibration.trials: 30
  task: {pause: [0, 0], cross: 2, cue: 2, lead: 1}
