# @package _global_
# Parvaneh et al. docs/hrv.md lists what still differs.
defaults:
  - override /data: hrv
  - override /model: catboost
data:
  detector: pan_tompkins
  ectopic: none
  paper_features_only: true
cv:
  folds: 5
