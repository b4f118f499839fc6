# @package _global_
# Eskandari et al. (2022): nine settings of scaling and jitter, and none.
defaults: [hr_lstm_paper, _self_]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      augment: >-
        {scaling_sd:0.05,jitter_sd:0.01},
        {scaling_sd:0.05,jitter_sd:0.05},
        {scaling_sd:0.05,jitter_sd:0.1},
        {scaling_sd:0.1,jitter_sd:0.01},
        {scaling_sd:0.1,jitter_sd:0.05},
        {scaling_sd:0.1,jitter_sd:0.1},
        {scaling_sd:0.2,jitter_sd:0.01},
        {scaling_sd:0.2,jitter_sd:0.05},
        {scaling_sd:0.2,jitter_sd:0.1},
        {copies:0}
