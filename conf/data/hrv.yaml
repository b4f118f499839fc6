defaults: [/any_data@_here_, _self_]
_target_: datamodules.hrv.HrvData
name: hrv
detector: robust        # or pan_tompkins
drop_noise: true        # leave out the intervals that the quality mark calls noisy
ectopic: median         # 20% off an 11-beat running median; or previous, or none
ectopic_tolerance: 0.2
test: auto              # 6MWT where the cohort has marks, else none (the whole recording); a mark's name; or walk
test_s: null            # the test's length; by default 360 s for the 6MWT, and until rest for the others
least_kept: 0.3         # the share of the test that usable beats must cover
tolerance_ms: 4         # successive intervals this close count as equal: half a sample at 130 Hz
paper_features_only: false  # the 36, without RMSSD and the rhythm family
