name: kfold
folds: 5
repeats: 1
val_share: 0.2  # of the training people, for models that stop early
leaky: false  # see experiment=imu_leakage
