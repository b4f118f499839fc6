# Spawned for each fit, since the usual launcher would run the whole script again.
accelerator: auto
devices: 2
strategy: ddp_spawn
precision: 32-true
