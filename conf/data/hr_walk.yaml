defaults: [/any_data@_here_, _self_]
_target_: datamodules.hr_walk.HrWalkData
name: hr_walk
detector: robust        # or pan_tompkins
ectopic: median         # 20% off an 11-beat running median; or previous, or none
ectopic_tolerance: 0.2
segment: auto           # walk where the cohort marks one, else windows
baseline_s: 5
recovery_s: 10
window_s: 30
least_kept: 0.5         # the share of a walk or window that usable beats must cover
resample_hz: 3          # none keeps one value per beat
channels: dynamics      # level, deviation and slope; or level alone
