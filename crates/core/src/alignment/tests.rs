//! The aligner as a whole: from detections to findings.

use proptest::prelude::*;

use super::testing::{Detector, assert_near, misalignment, play, recorded};
use super::*;
use crate::geometry::Misalignment;

fn settled(detectors: &[Detector]) -> Aligner {
    let mut aligner = recorded(detectors);
    aligner.settle();
    aligner
}

fn live(detectors: &[Detector], seconds: i64) -> Aligner {
    let mut aligner = Aligner::live(detectors.iter().map(Detector::prior));
    play(&mut aligner, detectors, 0..seconds);
    aligner
}

#[test]
fn noisy_detectors_that_agree_are_left_exactly_as_they_are() {
    let noisy = Detector { noise: 0.1, ..Detector::sound() };
    let aligner = live(&[noisy, noisy], 60);
    for (detector, partner) in [(0, 1), (1, 0)] {
        assert!(aligner.finding(detector).misalignment.is_zero());
        assert_eq!(aligner.finding(detector).partners, [partner]);
    }
}

#[test]
fn a_detector_alone_is_never_corrected() {
    let aligner = live(&[Detector::with(misalignment(0.5, 0.0, 0.1, 0.2))], 30);
    assert_eq!(*aligner.finding(0), Finding::default());
}

#[test]
fn two_that_agree_outvote_a_third() {
    let fault = misalignment(0.6, -0.3, 0.1, 0.0);
    for odd in 0..3 {
        let mut detectors = [Detector::sound(); 3];
        detectors[odd] = Detector::with(fault);
        let aligner = settled(&detectors);
        for (index, detector) in detectors.iter().enumerate() {
            assert_near(aligner.finding(index).misalignment, detector.fault, 0.01);
            assert_eq!(aligner.finding(index).is_badly_mounted(), index == odd);
        }
    }
}

#[test]
fn a_reference_outweighs_a_majority() {
    let off = Detector::with(misalignment(0.0, 0.0, 0.12, 0.0));
    let aligner = settled(&[Detector::reference(), off, off]);
    assert!(aligner.finding(0).misalignment.is_zero());
    assert_near(aligner.finding(1).misalignment, off.fault, 0.01);
    assert_near(aligner.finding(2).misalignment, off.fault, 0.01);
}

#[test]
fn two_with_nothing_between_them_meet_halfway() {
    let aligner = settled(&[Detector::sound(), Detector::with(misalignment(0.0, 0.0, 0.16, 0.0))]);
    for (detector, yaw) in [(0, -0.08), (1, 0.08)] {
        let finding = aligner.finding(detector);
        assert_near(finding.misalignment, misalignment(0.0, 0.0, yaw, 0.0), 0.025);
        assert!(finding.is_shared && finding.is_out_of_place() && !finding.is_badly_mounted());
    }
}

#[test]
fn of_two_the_prompter_is_taken_to_be_on_time() {
    for late in 0..2 {
        let mut detectors = [Detector::sound(); 2];
        detectors[late] = Detector::with(misalignment(0.0, 0.0, 0.0, 0.25));
        let aligner = settled(&detectors);
        assert_near(aligner.finding(late).misalignment, detectors[late].fault, 0.005);
        assert_near(aligner.finding(1 - late).misalignment, Misalignment::default(), 0.005);
    }
}

#[test]
fn the_sensor_that_was_bumped_takes_the_whole_correction() {
    let fault = misalignment(0.0, 0.0, 0.2, 0.0);
    for bumped in 0..2 {
        let mut detectors = [Detector::sound(); 2];
        detectors[bumped] = Detector { from: 40.0, ..Detector::with(fault) };
        let aligner = live(&detectors, 70);
        assert_near(aligner.finding(bumped).misalignment, fault, 0.02);
        assert_near(aligner.finding(1 - bumped).misalignment, Misalignment::default(), 0.02);
    }
}

#[test]
fn a_sensor_far_from_where_it_is_said_to_be_is_found_only_by_placing_it() {
    let fault = misalignment(12.0, -7.0, 2.5, 0.0);
    let mut aligner = settled(&[Detector::reference(), Detector::with(fault)]);
    assert!(aligner.finding(1).misalignment.is_zero());
    assert!(aligner.place(1));
    assert_near(aligner.finding(1).misalignment, fault, 0.01);
}

#[test]
fn findings_outlast_the_walkers_but_not_a_restart() {
    let off = Detector::with(misalignment(0.5, 0.0, 0.0, 0.0));
    let mut aligner = settled(&[Detector::reference(), off]);
    aligner.forget_walkers();
    assert!(aligner.differences(1).is_empty());
    assert_near(aligner.finding(1).misalignment, off.fault, 0.01);
    aligner.restart(1, off.prior(), Finding::default());
    assert_eq!(*aligner.finding(1), Finding::default());
}

#[test]
fn a_sensor_that_stands_further_ahead_has_everyone_that_much_too_near() {
    let aligner =
        settled(&[Detector::reference(), Detector::with(misalignment(0.5, 0.0, 0.0, 0.0))]);
    let differences = aligner.differences(1);
    assert!(differences.len() > 5);
    for Difference { error, .. } in differences {
        assert!((error.x + 0.5).abs() < 0.01 && error.y.abs() < 0.01, "{error}");
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(12))]
    #[test]
    fn any_fault_within_the_limits_is_measured_against_a_reference(
        x in 0.2..0.8, y in -0.8..0.8, yaw in -0.3..0.3, latency in -0.5..0.5
    ) {
        let off = Detector { noise: 0.05, ..Detector::with(misalignment(x, y, yaw, latency)) };
        let aligner = live(&[Detector::reference(), off], 60);
        assert_near(aligner.finding(1).misalignment, off.fault, 0.03);
    }
}
