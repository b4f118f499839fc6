# The keys that every `data=` shares.
root: null      # the cohort's folder; without one, a simulated cohort
cohort: null    # its cohort.yaml, if that is kept elsewhere
label: null     # by default, the cohort's first label
subgroup: null  # such as age:65-69, sex:F or [age:75+,sex:F]
features: null  # the families of features to keep; by default all
cache: true     # keep preprocessed recordings between runs
