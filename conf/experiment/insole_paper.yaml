# @package _global_
# Anzai et al. (2022). docs/insole.md lists what still differs.
defaults:
  - override /data: insole
  - override /model: balanced_forest
data:
  beyond_paper: false
cv:
  folds: 5
  repeats: 100
