defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: balanced_forest
estimator: balanced_forest
params:
  n_estimators: 200
  sampling_strategy: all
  replacement: true
  bootstrap: false
  max_features: sqrt
  min_samples_leaf: 1
balanced: false  # each tree already draws the same number from each class
