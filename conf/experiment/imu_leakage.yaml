# @package _global_
# Trains twice: with people kept apart, and with spectrograms split at random. No model is saved.
defaults:
  - override /data: imu_gait
  - override /model: resnet
cv:
  leaky: true
