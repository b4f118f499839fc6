_target_: frailnet.models.inception.InceptionTime
name: inception_time
depth: 3              # the original has 6
filters: 16           # of each length; the original has 32
kernels: [9, 19, 39]
epochs: 6
batch_size: 16
lr: 0.003
weight_decay: 0.01
schedule: cosine      # or constant
label_smoothing: 0.1
balanced: true
patience: null        # a number stops early, on training people set aside for it
monitor: loss         # or accuracy
vote: mean            # of a visit's probabilities; or majority
