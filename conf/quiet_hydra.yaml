# frailnet writes its own run folder, so Hydra makes none and keeps no log.
defaults:
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none
  - _self_
hydra:
  run: {dir: .}
  sweep: {dir: "${output_dir}", subdir: .}
  output_subdir: null
  job: {chdir: false}
