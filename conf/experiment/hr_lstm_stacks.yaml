# @package _global_
# Eskandari et al. (2022), Table V: the ten stacks of LSTM and dense layers.
defaults: [hr_lstm_paper, _self_]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: >-
        {layers:[50,25],dense:[10]},
        {layers:[50,25],dense:[10,5]},
        {layers:[50,35,25],dense:[10]},
        {layers:[50,35,25],dense:[10,5]},
        {layers:[55,50,40,30,20],dense:[10]},
        {layers:[55,50,40,30,20],dense:[10,5]},
        {layers:[55,55,35,25,10],dense:[10]},
        {layers:[55,55,35,25,10],dense:[5]},
        {layers:[100,80,65,50,40,30,20],dense:[5]},
        {layers:[100,80,65,50,40,30,20],dense:[10,5]}
