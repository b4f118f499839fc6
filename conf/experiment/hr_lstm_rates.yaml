# @package _global_
# Eskandari et al. (2022), Table V: heart rate beat by beat, and at three rates.
defaults: [hr_lstm_paper, _self_]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.resample_hz: none,3,5,7
