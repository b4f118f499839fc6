defaults:
  - logreg@members.logreg
  - balanced_forest@members.balanced_forest
  - catboost@members.catboost
  - _self_
_target_: frailnet.models.ensemble.Auto
name: auto
shares:            # each member's weight before the data speak, in the order of fitting; 0 leaves one out
  logreg: 0.6
  balanced_forest: 0.2
  catboost: 0.2
combine: weighted  # by inner held-out predictions; or even, or best
pull: 5.0          # toward the shares; it matters less as the cohort grows
inner_folds: 3
budget_s: 60       # of CPU time for each fold, after which no further member is started
