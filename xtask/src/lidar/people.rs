//! Random people for training: of any build, walking, standing, sitting or riding, with their things.

use rand::RngExt;

use super::things::{bicycle, chair};
use people_tracker::sim::lidar::{Sketch, Solid};

/// Draws someone who faces along x, with the middle of their body above the origin.
pub(super) fn person(sketch: &mut Sketch<'_>) {
    // A second, plainer way to draw a body keeps the network from relying on the details of one.
    if sketch.chance(0.08) {
        let swing = if sketch.chance(0.6) { 0.0 } else { sketch.within(-1.0, 1.0) };
        return sketch.solids.extend(Solid::body(sketch.random.random(), sketch.pose, swing));
    }
    let tall = if sketch.chance(0.08) {
        1.5 - sketch.within(0.0, 0.75).powi(2)
    } else {
        sketch.within(1.45, 1.7) + sketch.within(0.0, 0.28)
    };
    let girth = sketch.within(0.82, 1.3) * (tall / 1.72).powf(0.7);
    let mut hip = 0.51 * tall;
    let mut stoop = sketch.within(-0.03, 0.08)
        + if sketch.chance(0.08) { sketch.within(0.0, 0.25) } else { 0.0 };
    let leg = girth * sketch.within(0.13, 0.19);
    let stride = if sketch.chance(0.35) { 0.0 } else { sketch.within(-0.23, 0.23) * tall };
    let stance = sketch.within(0.06, 0.16) * girth;
    let posture = sketch.random.random_range(0..100);
    for side in [-1.0, 1.0] {
        let y = side * 0.085 * girth;
        let swing = side * stride;
        let (knee, foot) = match posture {
            0..9 => {
                hip = 0.52;
                ([0.24 * tall, y * 1.3, 0.53], [sketch.within(0.17, 0.33) * tall, y * 1.3, 0.0])
            }
            9..14 => {
                (hip, stoop) = (0.55 * tall, stoop.max(0.15));
                ([0.27, y * 1.5, 0.68 + swing / 2.0], [0.12, y * 1.6, 0.3 + swing / 2.0])
            }
            _ => (
                [0.55 * swing + 0.04, (y + side * stance) / 2.0, 0.28 * tall],
                [swing, side * stance, 0.0],
            ),
        };
        sketch.rod(knee, [-stoop / 2.0, y, hip], 1.1 * leg);
        sketch.rod(foot, knee, 0.8 * leg);
    }
    match posture {
        0..3 => {
            chair(sketch);
            for y in [-0.3, 0.3] {
                sketch.sheer(0.6).ball([0.0, y, 0.3], [0.6, 0.04, 0.6]);
            }
        }
        3..9 => chair(sketch),
        9..14 => bicycle(sketch),
        _ => {}
    }

    let width = girth * sketch.within(0.32, 0.42);
    let depth = girth * sketch.within(0.21, 0.33);
    let shoulder = hip + 0.3 * tall;
    let crown = hip + 0.49 * tall - stoop / 3.0;
    sketch.trunk(stoop, [depth, width], [hip - 0.04, shoulder]);
    let slope = sketch.within(0.04, 0.16) * tall;
    sketch.ball([stoop / 2.0, 0.0, shoulder - 0.03], [depth, 1.18 * width, slope]);
    let head = sketch.within(0.17, 0.25);
    let nod = stoop + sketch.within(-0.02, 0.06);
    sketch.rod([stoop / 2.0, 0.0, shoulder], [nod, 0.0, crown - 0.1], 0.11 * girth);
    match sketch.random.random_range(0..12) {
        // A hood or long hair, and a hat.
        0 | 1 => sketch.ball([nod - 0.03, 0.0, crown - 0.18], [head + 0.07, head + 0.05, 0.42]),
        2 => sketch.rod([nod, 0.0, crown - 0.24], [nod, 0.0, crown], head),
        _ => sketch.ball([nod, 0.0, crown - 0.12], [head * 1.1, head * 0.92, 0.26]),
    }
    let has_arms = sketch.chance(0.9);
    for side in [-1.0, 1.0].into_iter().filter(|_| has_arms) {
        let y = side * (width / 2.0 + 0.035);
        let swing = -0.5 * side * stride;
        let elbow = [swing / 2.0, y + side * sketch.within(0.0, 0.07), shoulder - 0.17 * tall];
        let hand = match sketch.chance(0.3) || posture < 14 {
            true => [
                sketch.within(0.15, 0.35),
                y * sketch.within(0.2, 1.0),
                elbow[2] + sketch.within(-0.1, 0.3),
            ],
            false => [swing + 0.04, elbow[1], shoulder - 0.38 * tall],
        };
        sketch.rod(elbow, [stoop / 2.0, y, shoulder], 0.1 * girth);
        sketch.rod(hand, elbow, 0.08 * girth);
    }
    if posture >= 14 {
        belongings(sketch, [depth, width], [hip, shoulder, crown]);
    }
}

fn belongings(sketch: &mut Sketch<'_>, [depth, width]: [f64; 2], [hip, shoulder, crown]: [f64; 3]) {
    // A coat or a skirt, which widens towards its hem.
    if sketch.chance(0.3) {
        let hem = sketch.within(0.05, 0.85) * hip;
        let flare = sketch.within(0.0, 0.25);
        for (wider, top) in [(0.4 * flare, hip + 0.1), (flare, (hem + hip) / 2.0)] {
            sketch.trunk(0.0, [depth + 0.03 + wider, width + wider], [hem, top]);
        }
    }
    if sketch.chance(0.22) {
        let size = [sketch.within(0.15, 0.35), 0.33, sketch.within(0.35, 0.6)];
        sketch.ball([-depth / 2.0 - size[0] / 3.0, 0.0, shoulder - 0.25], size);
    }
    if sketch.chance(0.2) {
        let size = [sketch.within(0.2, 0.45), sketch.within(0.08, 0.2)];
        let bottom = sketch.within(0.35, 1.0) * hip;
        let side = if sketch.chance(0.5) { 1.0 } else { -1.0 };
        sketch.block([0.0, side * (width / 2.0 + 0.12)], size, [bottom, bottom + 0.33]);
    }
    match sketch.random.random_range(0..40) {
        // A suitcase, a pram or trolley, an umbrella, and a box in the arms.
        0 | 1 => sketch.block([-0.45, 0.3], [0.28, 0.42], [0.05, 0.7]),
        2 | 3 => sketch.sheer(0.3).block([0.85, 0.0], [0.85, 0.55], [0.25, 1.0]),
        4..7 => {
            let width = sketch.within(0.6, 1.15);
            let [x, y, z] = [(); 3].map(|()| sketch.within(-0.15, 0.15));
            let open = sketch.within(0.0, 0.5);
            let height = sketch.within(0.2, 0.45);
            sketch.sheer(open).ball([x, y, crown + z], [width, width, height]);
        }
        7 => sketch.block([0.3, 0.0], [0.35, 0.45], [hip + 0.05, hip + 0.35]),
        _ => {}
    }
}
