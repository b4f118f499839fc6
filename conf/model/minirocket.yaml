defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.rocket.MiniRocket
name: minirocket
dilations: 5  # at most; each has 84 kernels
biases: 3     # for each kernel
estimator: logreg
params:
  max_iter: 1000
search:
  C: [0.0003, 0.001, 0.003, 0.01, 0.03, 0.1]
