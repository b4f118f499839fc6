defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: ordinal
estimator: ordinal
params:
  C: null  # a number fixes the penalty
search:
  C: [0.003, 0.01, 0.03, 0.1, 0.3, 1.0]
clip: 0.02
