//! Many people and many detectors, for which some work is done less often.

use super::*;

/// 120 people, 3 m apart, who all walk along x.
fn marching(t: f64) -> Vec<[f64; 2]> {
    (0..120).map(|n| [3.0 * f64::from(n / 12) + t, 3.0 * f64::from(n % 12)]).collect()
}

#[test]
fn a_report_between_two_messages_is_what_a_new_roll_would_give() {
    let mut rig = Rig::new("");
    let before = rig.watch(0.0, 4.0, marching).to_vec();
    let kept = rig.tick(3.96).to_vec();
    rig.engine.request_report();
    assert_eq!(kept.len(), 120);
    for ((before, kept), new) in before.iter().zip(&kept).zip(rig.tick(3.96)) {
        assert!((kept.position.x - before.position.x - 0.06).abs() < 0.02);
        assert_eq!(
            (kept.id, kept.position, kept.covariance),
            (new.id, new.position, new.covariance)
        );
        assert_eq!((kept.age, kept.unseen_for), (new.age, new.unseen_for));
    }
}

#[test]
fn a_crowd_ends_on_time_when_no_message_comes_and_at_once_on_a_reset() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 4.0, marching);
    let last_shown = (0..90).filter(|&n| !rig.tick(3.9 + f64::from(n) / 30.0).is_empty()).last();
    assert!(last_shown.is_some_and(|n| n <= 48), "{last_shown:?}");

    assert_eq!(rig.watch(8.0, 10.0, marching).len(), 120);
    rig.engine.reset("asked");
    assert!(rig.tick(9.91).is_empty());
}

#[test]
fn someone_in_a_crowd_who_is_no_longer_seen_goes_as_soon_as_one_among_few() {
    let last_shown = |count: usize| {
        let mut rig = Rig::new("");
        let scene = |t: f64| marching(t)[usize::from(t >= 6.0)..count].to_vec();
        let is_shown =
            |&t: &f64| rig.see(t, &scene(t)).iter().any(|one| distance(one, [t, 0.0]) < 1.0);
        ticks(0.0, 10.0).filter(is_shown).last().unwrap()
    };
    assert!((last_shown(120) - last_shown(12)).abs() < 0.25);
}

#[test]
fn walkers_whom_only_one_of_five_detectors_can_see_are_published() {
    let mut rig = Rig::new("detectors.c.topic: c\ndetectors.d.topic: d\ndetectors.e.topic: e");
    for t in ticks(0.0, 10.0) {
        for detector in 0..5 {
            let t = t + 0.02 * detector as f64;
            let own = marching(t).into_iter().skip(detector).step_by(5);
            let seen: Vec<_> = own.filter(|_| rig.random.random_bool(0.9)).collect();
            rig.see_by(detector, t, &seen);
        }
    }
    let counts = rig.reports[100..].iter().map(|report| report.people.len());
    let mean = counts.clone().sum::<usize>() as f64 / counts.count() as f64;
    assert!(mean > 0.98 * 120.0 && rig.people().len() == 120, "{mean}");
}
