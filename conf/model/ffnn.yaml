_target_: frailnet.models.ffnn.Ffnn
name: ffnn
inputs: history         # lagged bins and the latest seconds; or last_bin, the paper's HR(n) and PA(n)
target: change          # from the latest rate; or level
hidden: 16
shortcut: true          # a linear path from the inputs to the output
loss: robust            # close to the absolute error; or squared
penalty: [10, 40, 160]  # on the squared weights; networks with each are averaged
blocks: 5               # networks for each penalty, each without one block of training bins; 1 fits on all
optimiser: lbfgs        # or levenberg_marquardt
iterations: 60
false_alarm_rate: 0.01  # the share of ordinary bins that may raise an alert
tolerance_bpm: null     # a number sets the tolerance outright instead
