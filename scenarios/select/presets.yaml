# The defaults that all paradigms share are in scenario.py.
ssvep:
  task: {pause: [0.5, 1], cross: 1}

p300:
  task: {pause: [0.5, 1], cross: 1}

imagery:
  task.cue: 6
