_target_: frailnet.models.resnet.ResNet
name: resnet
backbone: resnet50.a1_in1k  # any timm model
weights: pretrained         # or a file; null is random weights
size: [128, 32]             # pixels of frequency and of time
tuned_stages: 2             # of four, counted from the end
bands: 8                    # of frequency, in which a ResNet's frozen output also feeds the head
hidden: 256
precision: auto             # bf16 where the device has it; or 32, or bf16
cache_mb: 2000              # for the frozen layers' output, in each fit
epochs: 5
batch_size: 32
lr: 0.001
gentle_lr: 0.0001           # for the tuned stages, which then keep their batch statistics; null tunes them at lr
weight_decay: 0.0
schedule: cosine            # or constant
label_smoothing: 0.3
balanced: true
patience: null              # a number stops early, on training people set aside for it
monitor: loss               # or accuracy
vote: mean                  # of a visit's probabilities; or majority
