defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: catboost
estimator: catboost
params:
  iterations: 400
  depth: 4
  learning_rate: 0.03
  l2_leaf_reg: 3
  border_count: 32
