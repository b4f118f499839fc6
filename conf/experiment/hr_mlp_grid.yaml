# @package _global_
# Eskandari et al. (2022), Table III. scikit-learn's MLP has no L1, so L2 stands in for it.
defaults:
  - override /data: hr_walk
  - override /model: mlp
data:
  detector: pan_tompkins
  ectopic: previous
model:
  balanced: false
  clip: 0.0
  params:
    alpha: 0.001
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.params.hidden_layer_sizes: "[20,15,10],[30,20,15,10]"
      model.params.activation: tanh,relu
      model.params.solver: sgd,adam
