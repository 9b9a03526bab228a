use nalgebra::{SMatrix, SVector};

use super::replay;
use crate::data::{Benchmark, benchmarks};
use people_tracker_core::analytics::{Forecast, Forecaster, TERMS, WEIGHTS};
use people_tracker_core::estimation::mahalanobis;
use people_tracker_core::geometry::Vec2;

const LEAD: f64 = 2.0;

/// One person at one instant.
struct Case {
    forecast: Forecast,
    terms: [Vec2; TERMS],
    /// Where the published velocity leads in 2 s.
    carried_on: Vec2,
    /// Where they were after 1, 2 and 3 s.
    truth: [Option<Vec2>; 3],
}

fn cases(benchmark: &Benchmark) -> Vec<Case> {
    let mut cases = Vec::new();
    for recording in &benchmark.recordings {
        let mut forecaster = Forecaster::default();
        replay(recording, |time, report, real| {
            let (forecasts, terms) = (forecaster.update(report), forecaster.terms(report));
            for (index, id) in real {
                let later = |seconds: f64| {
                    recording
                        .truth
                        .shown_at(time + seconds + 1e-3)
                        .iter()
                        .find(|real| real.0 == id)
                        .map(|real| real.1)
                };
                let (person, is_over) = (&report.people[index], |seconds| {
                    time + seconds > recording.truth.iter().next_back().unwrap().0 + 1e-3
                });
                let truth =
                    [1.0, 2.0, 3.0].map(|seconds| later(seconds).filter(|_| !is_over(seconds)));
                let carried_on = person.position + person.velocity * LEAD;
                cases.push(Case {
                    forecast: forecasts[index].clone(),
                    terms: terms[index],
                    carried_on,
                    truth,
                });
            }
        });
    }
    cases
}

/// Each case's terms, and the change of velocity that would have been right.
fn lessons(cases: &[Case]) -> impl Iterator<Item = (SMatrix<f64, 2, TERMS>, Vec2)> {
    cases.iter().filter_map(|case| {
        Some((SMatrix::from_columns(&case.terms), (case.truth[1]? - case.carried_on) / LEAD))
    })
}

/// The mean error at 2 s, in metres.
fn error(cases: &[Case], weights: &SVector<f64, TERMS>) -> f64 {
    LEAD * lessons(cases).map(|(terms, right)| (terms * weights - right).norm()).sum::<f64>()
        / lessons(cases).count() as f64
}

/// In per cent of the error of the velocity carried on.
fn gain(cases: &[Case], weights: &SVector<f64, TERMS>) -> f64 {
    100.0 * (1.0 - error(cases, weights) / error(cases, &SVector::zeros()))
}

#[test]
#[ignore = "needs the recordings"]
fn forecasts_beat_the_velocity_carried_on_and_their_ellipses_hold_the_truth() {
    let mut faults = Vec::new();
    for benchmark in benchmarks().unwrap() {
        let (cases, name) = (cases(&benchmark), benchmark.name);
        let held = [0, 1, 2].map(|lead| {
            let distances = cases.iter().filter_map(|case| {
                let (place, spread) = case.forecast.at(lead as f64 + 1.0);
                Some(mahalanobis(case.truth[lead]? - place, &spread).0)
            });
            100.0 * distances.clone().filter(|&distance| distance < 5.991).count() as f64
                / distances.count() as f64
        });
        let (error, gain) = (error(&cases, &WEIGHTS.into()), gain(&cases, &WEIGHTS.into()));
        println!(
            "forecasts in {name}: {error:.3} m at 2 s, {gain:.1} % less; ellipses hold {held:.1?} % at 1, 2 and 3 s"
        );
        let least = if ["eth", "hotel", "zara1"].contains(&name) { 10.0 } else { 0.0 };
        faults.extend((gain < least || !(90.0..=98.0).contains(&held[1])).then_some(name));
    }
    assert_eq!(faults, [""; 0]);
}

/// Least absolute errors, by iteratively reweighted least squares. Each benchmark counts alike.
fn fitted(benchmarks: &[&Vec<Case>]) -> SVector<f64, TERMS> {
    (0..20).fold(SVector::zeros(), |weights, _| {
        let (mut normal, mut sum) = (SMatrix::<f64, TERMS, TERMS>::zeros(), SVector::zeros());
        for cases in benchmarks {
            let total: f64 = lessons(cases).map(|(_, right)| right.norm()).sum();
            for (terms, right) in lessons(cases) {
                let weight = 1.0 / total / ((terms * weights - right).norm() + 0.02);
                normal += terms.tr_mul(&terms) * weight;
                sum += terms.tr_mul(&right) * weight;
            }
        }
        normal.cholesky().unwrap().solve(&sum)
    })
}

#[test]
#[ignore = "prints the weights for forecast/mod.rs"]
fn measure_weights() {
    let benchmarks = benchmarks().unwrap();
    let all: Vec<_> = benchmarks.iter().map(|benchmark| (benchmark, cases(benchmark))).collect();
    let without = |source| {
        let others = all.iter().filter(|(other, _)| Some(other.source) != source);
        fitted(&Vec::from_iter(others.map(|(_, cases)| cases)))
    };
    let weights = without(None);
    println!("weights: {:.2?}", weights.as_slice());
    for (benchmark, cases) in &all {
        println!(
            "{}: {:.1} % less, and {:.1} % when its source is left out",
            benchmark.name,
            gain(cases, &weights),
            gain(cases, &without(Some(benchmark.source)))
        );
    }
    assert!((weights - SVector::from(WEIGHTS)).amax() < 0.05, "the weights in use are out of date");
}
