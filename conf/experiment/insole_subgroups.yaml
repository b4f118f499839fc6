# @package _global_
# Anzai et al. (2022), Table 2: everyone, four age bands, and each sex from 65.
defaults: [insole_paper, _self_]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.subgroup: null,age:65+,age:65-69,age:70-74,age:75+,[age:65+,sex:F],[age:65+,sex:M]
