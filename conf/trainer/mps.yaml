accelerator: mps
devices: 1
precision: 32-true
