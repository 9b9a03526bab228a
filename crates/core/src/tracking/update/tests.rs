//! The filters against filterpy's numbers, from `tests/reference/filterpy_numbers.py`.

use super::*;

const CARTESIAN: [f64; 8] = [
    1.967462441,
    0.813266458,
    -0.285338786,
    -1.408191681,
    0.020118957,
    0.006253439,
    0.443633339,
    0.182948967,
];
const POLAR_EKF: [f64; 8] = [
    1.96835447,
    0.81597353,
    -0.289830324,
    -1.409911422,
    0.01996739,
    0.006140116,
    0.44079598,
    0.183126466,
];
const POLAR_UKF: [f64; 8] = [
    1.974173868,
    0.819945905,
    -0.33304574,
    -1.351713843,
    0.02000313,
    0.006187012,
    0.455786657,
    0.198445773,
];

/// The state and its variances after four detections.
fn filtered(observation: ObservationModel, filter: FilterType) -> Vec<f64> {
    let settings = DetectorSettings { filter, observation, ..DetectorSettings::default() };
    let sensor = Vec2::new(4.0, 1.0);
    let mut state = State {
        mean: Vector4::new(2.0, 1.3, 0.0, -1.0),
        covariance: Matrix4::from_diagonal(&Vector4::new(0.3, 0.2, 1.0, 1.0)),
    };
    for position in [[2.1, 1.25], [2.0, 1.1], [2.05, 0.95], [1.9, 0.8]].map(Vec2::from) {
        let along = position - sensor;
        let across = Vec2::new(-along.y, along.x);
        let noise = match observation {
            ObservationModel::Cartesian => Mat2::new(0.04, 0.0, 0.0, 0.01),
            ObservationModel::Polar => {
                along * along.transpose() * 0.04 / along.norm_squared()
                    + across * across.transpose() * 0.0025
            }
        };
        state.predict_cv(0.1, Vec2::repeat(0.196));
        FilterUpdate::new(position, noise, sensor, &settings).correct(&mut state);
    }
    state.mean.iter().chain(&state.covariance.diagonal()).copied().collect()
}

fn error(found: &[f64], expected: [f64; 8]) -> f64 {
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max)
}

#[test]
fn ekf_and_ukf_give_filterpys_numbers() {
    for (observation, filter, expected) in [
        (ObservationModel::Cartesian, FilterType::Extended, CARTESIAN),
        (ObservationModel::Cartesian, FilterType::Unscented, CARTESIAN),
        (ObservationModel::Polar, FilterType::Extended, POLAR_EKF),
        (ObservationModel::Polar, FilterType::Unscented, POLAR_UKF),
    ] {
        let found = filtered(observation, filter);
        assert!(error(&found, expected) < 1e-8, "{observation:?} {filter:?}: {found:?}");
    }
}

#[test]
fn particles_come_close_to_the_kalman_filter() {
    for (observation, expected) in
        [(ObservationModel::Cartesian, CARTESIAN), (ObservationModel::Polar, POLAR_UKF)]
    {
        let error = error(&filtered(observation, FilterType::Particle), expected);
        assert!((1e-6..0.2).contains(&error), "{observation:?}: {error}");
    }
}
