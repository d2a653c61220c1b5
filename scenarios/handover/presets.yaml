default:
  robot: kuka_iiwa7
  eeg.montage: motor30
  decoder: {window: 2, hop: 0.05}
  calibration.trials: 60
  task: {cue: 3, lead: 0.5}

paper:
  decoder: {name: tangent_svm, hop: 0.00625}
  decision: {threshold: 0.55, queue: 1}
  calibration.trials: 30
  task: {pause: [0, 0], cross: 2, cue: 2, lead: 1}
