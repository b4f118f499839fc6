defaults: [resnet, _self_]
_target_: frailnet.models.resnet.ResNetFusion
name: resnet_fusion
variance: 0.95  # that PCA keeps within each group of clinical features
