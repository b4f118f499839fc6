copies: 5        # for each visit of the largest class; smaller classes get more, until all are equal
scaling_sd: 0.2
jitter_sd: 0.1   # in SDs of the training people's signal
scale: response  # the movement about a series' mean; raw scales the mean too
