//! The model's fitted numbers. `bench/tracker/run fit` fits them again, and rewrites this file.
//!
//! They were fitted together, for HOTA on six KITTI drives, WILDTRACK, PETS 2009 and four sets of
//! real walking paths, under the condition that the scenes of `src/replay/tests/scenes` hold. Each
//! stands with the range within which it is searched for.

macro_rules! parameters {
    ($($(#[doc = $doc:literal])+ $name:ident = $value:literal in $low:literal..$high:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Parameters {
            $($(#[doc = $doc])+ pub $name: f64,)+
        }

        impl Default for Parameters {
            fn default() -> Self {
                Self { $($name: $value,)+ }
            }
        }

        impl Parameters {
            /// Each one's name, range and value.
            pub fn each(&mut self) -> Vec<(&'static str, [f64; 2], &mut f64)> {
                vec![$((stringify!($name), [$low, $high], &mut self.$name),)+]
            }
        }
    };
}

parameters! {
    // Motion

    /// How fast a standing person's position diffuses, in m²/s.
    sway = 0.00112 in 0.0005..0.005;
    /// The mean time for which people stand, in s.
    standing_time = 9.85 in 3.0..15.0;
    /// The same for walking straight.
    walking_time = 16.9 in 6.0..40.0;
    /// The same for turning.
    turning_time = 6.64 in 2.0..15.0;
    /// How many times as often as a walker a runner turns.
    runner_turns = 17.5 in 4.0..60.0;
    /// The rate at which someone who turns stops without slowing first, per s.
    halting_rate = 0.0265 in 0.01..0.3;
    /// The walking mode's share of the acceleration noise.
    walking_noise = 0.0775 in 0.03..0.3;
    /// The turning mode's, at a slow walk.
    turning_noise = 1.38 in 0.5..3.0;
    /// The speed at which the turning mode's noise has doubled, in m/s.
    agile_speed = 1.14 in 0.9..2.0;
    /// The variance of the velocity with which someone sets off, in m²/s².
    setting_off_variance = 0.136 in 0.1..0.8;
    /// The variance of a new track's velocity in the walking mode, in m²/s².
    new_walker_variance = 0.908 in 0.4..1.5;
    /// The same in the turning mode, which has to cover runners.
    new_runner_variance = 4.27 in 3.0..12.0;
    /// The probability that a new track is in the turning mode.
    new_runner = 0.0763 in 0.03..0.25;
    /// The probability that it is standing.
    new_standing = 0.0506 in 0.03..0.3;
    /// The squared Mahalanobis distance beyond which a detection's noise is scaled up to match.
    outlier_distance = 4.13 in 2.0..12.0;
    /// The rate at which a walker's velocity approaches their companions', per s.
    companion_rate = 4.26 in 1.0..10.0;

    // Existence

    /// The density of detections of new people, per message and m².
    birth_density = 0.0025 in 0.0005..0.005;
    /// For a detector that is slower than 10 Hz, it grows with this power of the period.
    birth_growth = 0.55 in 0.2..0.9;
    /// The least density of false detections, per message and m².
    clutter_floor = 0.000345 in 0.0003..0.004;
    /// The rate at which a new track that is no person ends, per s.
    transient_rate = 4.19 in 0.5..10.0;
    /// The time of being detected over which that rate falls to 1/e, in s.
    transient_time = 0.529 in 0.2..2.0;
    /// The rate at which people become hidden by something unknown, per s, unless it is learnt to
    /// be higher.
    hiding_rate = 0.129 in 0.03..0.3;
    /// The rate at which they come out again, per s.
    emerging_rate = 2.13 in 0.8..3.0;
    /// The rate at which people leave, per s, before any have been counted.
    exit_rate = 0.0259 in 0.01..0.08;
    /// How many seconds of visits the overall exit rate is worth in one cell of the floor.
    exit_strength = 0.364 in 0.15..1.5;
    /// The existence at which a track is confirmed.
    confirmed_existence = 0.591 in 0.45..0.95;
    /// The probability of a person at which a track is published.
    published_existence = 0.468 in 0.3..0.6;
    /// The existence below which a confirmed track is lost.
    lost_existence = 0.0214 in 0.005..0.06;
    /// By how much an unseen track's variances may grow while it is published, in m².
    coasting_variance = 0.164 in 0.1..0.6;
    /// How many detections a detector's usual rate is worth against its rate for one person.
    rate_strength = 14.3 in 4.0..30.0;
    /// The memory of its rate for one person, in s.
    rate_memory = 7.75 in 2.0..12.0;
    /// The least probability of detection that association reckons with.
    least_detection = 0.176 in 0.05..0.25;
    /// The radius within which a body hides what is behind it, in m.
    shadow_radius = 0.152 in 0.15..0.3;

    // Noise and bias

    /// The factor on a learnt variance.
    noise_margin = 0.986 in 0.85..1.4;
    /// Added to each learnt variance, in m².
    noise_floor = 0.000778 in 0.0004..0.004;
    /// How many detections the configured noise is worth.
    noise_strength = 14.1 in 8.0..60.0;
    /// The variance of a detector's bias on one person over that of its noise, until it is learnt.
    bias_share = 0.419 in 0.1..1.5;
    /// The correlation time of that bias, in s.
    bias_time = 25.5 in 8.0..60.0;
    /// How fast a detector's last word on a position loses its worth, in m²/s.
    bias_ageing = 0.0409 in 0.01..0.2;
    /// The standard deviation beyond which a track is too vague beside a precise detector, in m.
    vague_metres = 0.57 in 0.55..0.9;

    // Scores

    /// Until false detections are known, they are taken to lie evenly over this share of the way
    /// from the lowest score, or from zero, to the highest.
    false_span = 0.432 in 0.3..0.6;
    /// How many false detections that prior is worth.
    false_strength = 5.57 in 4.0..20.0;
    /// ε: a share of either sample of scores that is as good as none.
    score_resolution = 0.0513 in 0.015..0.1;
    /// γ: how much more it counts to score as false detections do than to score as people do.
    false_power = 7.49 in 2.5..12.0;
    /// A score counts against a person only as far as fewer than this share of people score lower.
    usual_score_rank = 0.492 in 0.25..0.7;
    /// The largest log likelihood ratio of one score, for or against.
    max_score_ratio = 7.98 in 4.0..12.0;
    /// The power of a score's likelihood ratio in association and existence.
    score_power = 0.902 in 0.3..1.2;

    // Person or static clutter

    /// The odds that a new track which has not moved is a person.
    person_odds = 1.25 in 1.0..3.0;
    /// How often static clutter is detected, compared with a person.
    clutter_rate_share = 0.544 in 0.4..0.55;
    /// The most log odds that a good rate of detection counts for, and the most that other
    /// detectors' misses count against.
    rate_evidence = 5.18 in 3.0..9.0;
    /// The weight of a track's mean score ratio in its log odds of being a person.
    score_evidence = 5.6 in 1.5..8.0;
    /// The mean score ratio at which other detectors' misses no longer count.
    good_score_ratio = 4.34 in 2.0..7.0;
    /// The weight of a track's motion in its log odds of being a person.
    motion_evidence = 4.64 in 1.5..8.0;
    /// The most log likelihood ratio for movement that one detection can give.
    motion_step = 0.947 in 0.7..2.0;
    /// The log likelihood ratio at which a track has moved.
    moved_evidence = 10.3 in 6.0..15.0;

    // Identity

    /// Newcomers per m² and person nearby, against which a returning person is weighed.
    newcomer_density = 0.015 in 0.003..0.05;
    /// A lost walker's share of the acceleration noise.
    wander = 0.0152 in 0.008..0.15;
    /// The odds that a walker who has just been lost has changed course.
    swerve = 0.6 in 0.2..3.0;
    /// Two tracks that are closer than this, in m, are on one body.
    body_width = 0.29 in 0.25..0.31;
    /// Nobody walks behind another at less than that plus this many seconds.
    headway = 0.259 in 0.25..0.45;
    /// The time for which two detectors' tracks must keep together to be merged, in s.
    twin_time = 0.237 in 0.2..0.8;
}
