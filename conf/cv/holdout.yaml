# One split of people: 80% train, 10% validate, 10% test.
name: holdout
repeats: 1
test_share: 0.1
val_share: 0.111  # of the other 90%; a model that does not stop early trains on these too
leaky: false  # see experiment=imu_leakage
