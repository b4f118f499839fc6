defaults: [/any_data@_here_, _self_]
_target_: datamodules.hr_activity.HrActivityData
name: hr_activity
protocol: per_person     # first halves train and second halves test; or people, for folds of people
pooled: true             # per_person: one model on everybody's first half; false fits one for each person
activity: auto           # acc where the cohort has it, else counts; or none
bin_s: 30
least_kept: 0.5          # the share of a bin that must have data
plausible_bpm: [30, 220]
lags: 3                  # earlier bins among the inputs
detector: robust         # ECG: or pan_tompkins
ectopic: median          # ECG and RR: or previous, or none
ectopic_tolerance: 0.2
intervals: 9             # ECG and RR: how many are averaged for each second's rate
