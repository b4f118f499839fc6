copies: 0
scaling_sd: 0.0
jitter_sd: 0.0
scale: response
