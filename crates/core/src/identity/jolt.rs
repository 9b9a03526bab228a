//! A change of velocity so sudden that the track may have gone off with someone else.
//!
//! That happens when a person without a track comes the other way, and hides the one who has it.
//! People do turn on their heel, so the track keeps its id unless another carries on its old course.

use crate::estimation::continuation::Fix;
use crate::geometry::Pose2;

/// A velocity is compared with that of between one and two times so many seconds before.
const LAG: f64 = 0.35;
/// A change by this many m/s is a jolt, for someone who went at this speed at least.
const JOLT: f64 = 1.0;
const WALKING_SPEED: f64 = 0.5;
/// The seconds for which the old course is remembered.
const MEMORY: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Jolts {
    /// Two earlier fixes, the older first.
    earlier: Option<Box<[Fix; 2]>>,
    /// The last fix on the old course, if there has been a jolt of late.
    pub before: Option<Box<Fix>>,
    is_on_furniture: bool,
}

impl Jolts {
    /// Takes in a track's latest detection.
    #[inline]
    pub(super) fn note(&mut self, fix: &Fix, is_on_furniture: bool) {
        self.is_on_furniture = is_on_furniture;
        let [older, newer] = &mut **self.earlier.get_or_insert_with(|| Box::new([*fix; 2]));
        if fix.stamp.since(newer.stamp) >= LAG {
            *older = *newer;
            *newer = *fix;
        }
        let is_recent = |then: &Fix| fix.stamp.since(then.stamp) < MEMORY;
        self.before.take_if(|before| !is_recent(before));
        let velocity = older.state.velocity();
        if self.before.is_none()
            && is_recent(older)
            && velocity.norm_squared() > WALKING_SPEED.powi(2)
            && (fix.state.velocity() - velocity).norm_squared() > JOLT.powi(2)
        {
            self.before = Some(Box::new(*older));
        }
    }

    /// Its track has taken over from another, whose course it is to be compared with.
    pub(super) fn follow_on(&mut self, earlier: &Self) {
        if earlier.before.is_none() && !earlier.is_on_furniture {
            self.earlier = earlier.earlier.clone().or(self.earlier.take());
        }
    }

    /// Where its person was a moment ago, if the track would go on without them. That is so on a
    /// chair that fools the detector.
    pub(super) fn seat(&self) -> Option<&Fix> {
        self.earlier.as_ref().filter(|_| self.is_on_furniture).map(|fixes| &fixes[0])
    }

    pub(super) fn change_frame(&mut self, pose: Pose2) {
        for fix in
            self.earlier.as_deref_mut().into_iter().flatten().chain(self.before.as_deref_mut())
        {
            fix.state = fix.state.moved(&pose.rotation(), pose.position);
        }
    }
}
