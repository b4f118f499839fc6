defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: decision_tree
estimator: decision_tree
params:
  max_depth: 3
  min_samples_leaf: 5
