# @package _global_
# Griškevičius et al. (2025). docs/imu_gait.md lists what still differs.
defaults:
  - override /data: imu_gait
  - override /model: resnet_fusion
data:
  rate_hz: 256
  max_hz: 128
  planes: channel
  picture_s: 16
model:
  size: [224, 224]
  bands: 0
  lr: 0.0005
  gentle_lr: null
  label_smoothing: 0.0
  epochs: 50
  schedule: constant
  patience: 5
  monitor: accuracy
  vote: majority
