defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: catboost
estimator: catboost
params:
  iterations: 300
  depth: 3
  learning_rate: 0.015
  rsm: 0.3  # the share of features that a split may choose from
  l2_leaf_reg: 3
  border_count: 32
