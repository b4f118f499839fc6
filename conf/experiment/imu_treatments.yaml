# @package _global_
# Griškevičius et al. (2025), Table 2: the three treatments of the signals.
defaults: [imu_spectrogram_paper, _self_]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.treatment: raw,baseline,filtered
