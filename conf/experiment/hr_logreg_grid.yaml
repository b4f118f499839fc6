# @package _global_
# Eskandari et al. (2022), Table II. scikit-learn's lbfgs has no L1, so L2 stands in for it.
defaults:
  - override /data: hr_walk
  - override /model: logreg
data:
  detector: pan_tompkins
  ectopic: previous
model:
  balanced: false
  clip: 0.0
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.params: >-
        {solver:saga,l1_ratio:1,C:1},
        {solver:saga,l1_ratio:0,C:1},
        {solver:saga,C:inf},
        {solver:lbfgs,l1_ratio:0,C:1},
        {solver:lbfgs,C:inf}
