defaults:
  - logreg@base  # each sensor's model; model@model.base=catboost picks another
  - _self_
_target_: frailnet.models.ensemble.Stack
name: stack
pull: 5.0  # of the sensors' weights toward being equal
inner_folds: 5
