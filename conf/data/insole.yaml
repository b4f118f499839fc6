defaults: [/any_data@_here_, _self_]
_target_: datamodules.insole.InsoleData
name: insole
envelope: max       # of the sensors at each instant, for the shape features; or sum
beyond_paper: true  # add the `gait` family to the paper's features
