defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: xgboost
estimator: xgboost
params:
  booster: gbtree  # or gblinear, or dart
  max_depth: 4
  n_estimators: 200
  learning_rate: 0.03
  subsample: 0.7
  colsample_bynode: 0.3
  reg_lambda: 1.0
