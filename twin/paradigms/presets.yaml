# NAME_own is added for a user's own decoder.
ssvep:
  decoder: flicker_trained
  eeg.montage: occipital8
  calibration.trials: 36

ssvep_own:
  decoder: {band: [7, 45], channels: all}

p300:
  decoder: erp_lda
  eeg.montage: speller8
  calibration.trials: 27
  decision.max_tries: 5

p300_own:
  decoder: {band: [1, 12], channels: all, epoch: 0.8}
