# Each job of a sweep becomes a SLURM job. Override, for example, hydra.launcher.partition=gpu.
defaults:
  - submitit_slurm
  - _self_
partition: null
gpus_per_node: null
cpus_per_task: 2
mem_gb: 8
timeout_min: 240
max_num_timeout: 10  # how often a job that runs out of time is requeued; it continues where it stopped
