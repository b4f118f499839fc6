defaults: [/any_classical@_here_, _self_]
_target_: frailnet.models.classical.Classical
name: mlp
estimator: mlp
params:
  hidden_layer_sizes: [20, 15, 10]
  activation: relu  # or tanh
  solver: adam      # or sgd
  alpha: 1.0        # L2; scikit-learn's MLP has no L1
  max_iter: 500
clip: 0.02
