//! What is found in scenes of known people and things.

use super::*;

#[test]
fn people_in_view_from_the_start_are_found_in_every_scan() {
    let packets =
        record(&mut Scanner::new(Sensor::default(), room(), 1), 45, three_people, upright);
    for mounting in [Mounting::Fixed, Mounting::Moving] {
        let mut rig = Rig::new(settings(mounting));
        rig.play(&packets);
        rig.expect(0.0, three_people, upright);
    }
}
