//! Whether a detector's ids and embeddings bring people back, and keep strangers apart.

use rand_distr::StandardNormal;

use super::*;

/// Groups of people cross the view one after another, 6 s apart. `label` is given each detection,
/// its person and its place in the list. Returns the ids that each group has near its end.
fn crossings(
    settings: &str,
    groups: &[&[u64]],
    mut label: impl FnMut(&mut SensorDetection, u64, u64),
) -> Vec<Vec<u64>> {
    let mut rig = Rig::new(settings);
    let mut ids = Vec::new();
    for (turn, group) in groups.iter().enumerate() {
        let start = 12.0 * turn as f64;
        for t in ticks(0.0, 12.0) {
            let mut seen = message(start + t, "odom", &[]);
            // Each stays a second longer than the one before.
            let present = group.iter().enumerate().filter(|(lane, _)| t < 5.0 + *lane as f64);
            for (index, (lane, &person)) in present.enumerate() {
                let mut found = SensorDetection::at(Vec3::new(3.0 + 2.0 * lane as f64, t, 0.0));
                label(&mut found, person, index as u64);
                seen.people.push(found);
            }
            let mut people = rig.send(start + t, 0, seen).to_vec();
            if t == 4.5 {
                people.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
                ids.push(people.iter().map(|person| person.id).collect());
            }
        }
    }
    ids
}

const STRANGERS: [&[u64]; 4] = [&[1], &[2], &[3], &[4]];
const PAIR_AND_STRANGERS: [&[u64]; 4] = [&[1, 2], &[3], &[4], &[5]];
const REGULARS: [&[u64]; 5] = [&[1, 2], &[2], &[2], &[2], &[3]];

#[test]
fn an_id_that_is_the_number_of_a_class_joins_no_strangers() {
    assert_eq!(crossings("", &STRANGERS, |found, _, _| found.id = Some(15)), STRANGERS);
    let two_classes = |found: &mut SensorDetection, person: u64, _| {
        let class = u64::from(person == 1);
        found.id = Some(class);
        found.class = Some(["person", "rider"][class as usize].into());
    };
    assert_eq!(crossings("", &STRANGERS, two_classes), STRANGERS);
}

#[test]
fn an_id_that_is_a_place_in_the_list_joins_no_strangers() {
    let ids = crossings("", &PAIR_AND_STRANGERS, |found, _, index| found.id = Some(index));
    assert_eq!(ids, PAIR_AND_STRANGERS);
}

#[test]
fn a_trackers_ids_and_a_lone_name_bring_people_back() {
    assert_eq!(crossings("", &REGULARS, |found, person, _| found.id = Some(person)), REGULARS);
    let visits: [&[u64]; 4] = [&[1], &[1], &[2], &[2]];
    let named = |found: &mut SensorDetection, person: u64, _| found.name = Some(person.to_string());
    assert_eq!(crossings("", &visits, named), visits);
}

/// An embedder under which two looks have about these cosine similarities, for one person and for two.
fn embedder(same: f32, different: f32) -> impl FnMut(&mut SensorDetection, u64, u64) {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(3);
    move |found, person, _| {
        let noise = ((1.0 - same) / 64.0).sqrt();
        let mut look: Vec<f32> =
            (0..64).map(|_| noise * random.sample::<f32, _>(StandardNormal)).collect();
        look[0] += different.sqrt();
        look[person as usize] += (same - different).sqrt();
        let length = look.iter().map(|value| value * value).sum::<f32>().sqrt();
        look.iter_mut().for_each(|value| *value /= length);
        found.appearance = Some(look.into());
    }
}

#[test]
fn any_embedders_scale_is_learnt() {
    let alone: [&[u64]; 4] = [&[1], &[1], &[2], &[3]];
    for (same, different) in [(0.998, 0.985), (0.99, 0.96), (0.97, 0.9), (0.9, 0.5), (0.7, 0.1)] {
        for groups in [&alone[..], &PAIR_AND_STRANGERS, &REGULARS] {
            let ids = crossings("", groups, embedder(same, different));
            assert_eq!(ids, groups, "at {same} and {different}");
        }
    }
}

#[test]
fn looks_say_nothing_where_two_people_are_as_alike_as_one() {
    for same in [1.0, 0.99, 0.9] {
        assert_eq!(crossings("", &PAIR_AND_STRANGERS, embedder(same, same)), PAIR_AND_STRANGERS);
    }
}

#[test]
fn each_embedder_has_its_own_scale() {
    let (mut coarse, mut fine) = (embedder(0.8, 0.1), embedder(0.995, 0.97));
    let both = |found: &mut SensorDetection, person, index| match person {
        1 | 2 => coarse(found, person, index),
        _ => {
            fine(found, person, index);
            let look = found.appearance.iter().flat_map(|look| look.iter().copied());
            found.appearance = Some(look.chain([0.0]).collect());
        }
    };
    assert_eq!(crossings("", &PAIR_AND_STRANGERS, both), PAIR_AND_STRANGERS);
}

#[test]
fn a_threshold_that_is_set_replaces_what_is_learnt() {
    let ids = |settings, groups: &[&[u64]]| crossings(settings, groups, embedder(0.995, 0.98));
    assert_eq!(ids("appearance_threshold: 0.8", &[&[1], &[2]]), [[1], [1]]);
    assert_eq!(ids("appearance_threshold: 0.999", &[&[1], &[1]]), [[1], [2]]);
}
