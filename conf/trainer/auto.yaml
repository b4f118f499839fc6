# Whatever is there: one GPU, Apple silicon or the CPU. Any Lightning Trainer argument can be added.
accelerator: auto
devices: 1
precision: 32-true
