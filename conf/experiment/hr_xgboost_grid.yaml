# @package _global_
# Eskandari et al. (2022), Table IV.
defaults:
  - override /data: hr_walk
  - override /model: xgboost
data:
  detector: pan_tompkins
  ectopic: previous
model:
  balanced: false
  clip: 0.0
  params: {learning_rate: null, subsample: null, colsample_bynode: null}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.params.booster: gbtree,gblinear,dart
      model.params: >-
        {max_depth:4,n_estimators:200},
        {max_depth:4,n_estimators:300},
        {max_depth:6,n_estimators:200}
