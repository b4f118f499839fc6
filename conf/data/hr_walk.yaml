defaults: [/any_data@_here_, _self_]
_target_: datamodules.hr_walk.HrWalkData
name: hr_walk
detector: robust        # or pan_tompkins
drop_noise: true        # leave out the intervals that the quality mark calls noisy
ectopic: median         # 20% off an 11-beat running median; or previous, or none
ectopic_tolerance: 0.2
segment: auto           # walk where the cohort marks one, else windows
test: auto              # the marked test to take as the walk: 6MWT where the cohort has marks
test_s: null            # its length; by default 360 s for the 6MWT, and until rest for the others
baseline_s: 5
recovery_s: 10
window_s: 30
least_kept: 0.5         # the share of a walk or window that usable beats must cover
resample_hz: 3          # none keeps one value per beat
channels: dynamics      # level, deviation and slope; or level alone
