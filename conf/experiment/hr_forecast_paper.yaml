# @package _global_
# Yuchi and Jo: a 2-50-1 network for each person. docs/hr_activity.md lists what still differs.
defaults:
  - override /data: hr_activity
  - override /model: ffnn
data:
  pooled: false
  ectopic: none  # the mean of nine intervals is the paper's only defence
model:
  inputs: last_bin
  target: level
  hidden: 50
  shortcut: false
  loss: squared
  penalty: 0
  blocks: 1
  optimiser: levenberg_marquardt
  iterations: 200
