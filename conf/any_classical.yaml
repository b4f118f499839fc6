# The keys that every classical model shares.
params: {}         # passed to the estimator
search: null       # for each parameter, a list or {low, high, log}; chosen inside each fold
search_folds: 5
search_trials: 20  # a larger grid, or a range, is sampled this many times
balanced: true     # weigh people so that each class counts the same
clip: 0.0          # the share of each feature's values that is pulled in at either end
