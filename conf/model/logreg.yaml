defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: logreg
estimator: logreg
params:
  solver: lbfgs  # L1 needs saga
  l1_ratio: 0.0  # 0 is L2, 1 is L1
  C: null        # a number fixes the penalty, and inf turns it off
  max_iter: 1000
search:
  C: [0.003, 0.01, 0.03, 0.1, 0.3, 1.0]
clip: 0.02
