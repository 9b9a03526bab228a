//! What the box tracker's settings choose between.

/// What is tracked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Upright,
    Oriented,
    Point,
    Keypoints,
    /// A latitude and a longitude. Lengths are then in metres.
    Place,
}

impl Kind {
    pub(crate) fn is_box(self) -> bool {
        matches!(self, Self::Upright | Self::Oriented)
    }
}

/// A starting point for the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    Default,
    Sort,
    DeepSort,
    VisualSort,
}

/// How far a detection is from a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// A heavy-tailed negative log-likelihood, with terms for overlap and score.
    Likelihood,
    /// One less the intersection over union.
    Iou,
    /// Between centres, or the mean over keypoints. Between places it is the haversine distance.
    Euclidean,
    Manhattan,
    /// The root of the summed squares over all keypoints, or over two corners of a box.
    Frobenius,
    /// The share of the keypoints that lie beyond `vote_radius`.
    KeypointVoting,
    /// Squared.
    Mahalanobis,
    /// Between embeddings, wherever the two are.
    Cosine,
}

impl Distance {
    /// Those that can be measured between things of this kind, with their names.
    pub(crate) fn options(kind: Kind) -> Vec<(&'static str, Self)> {
        let mut options = match kind {
            Kind::Upright | Kind::Oriented => {
                vec![("likelihood", Self::Likelihood), ("iou", Self::Iou)]
            }
            Kind::Place => vec![("haversine", Self::Euclidean)],
            Kind::Point | Kind::Keypoints => Vec::new(),
        };
        options.extend([
            ("euclidean", Self::Euclidean),
            ("manhattan", Self::Manhattan),
            ("frobenius", Self::Frobenius),
        ]);
        if kind == Kind::Keypoints {
            options.push(("keypoint_voting", Self::KeypointVoting));
        }
        options.extend([("mahalanobis", Self::Mahalanobis), ("cosine", Self::Cosine)]);
        options
    }

    /// The usual `max_distance`. Lengths have none, since it depends on their unit.
    pub(crate) fn usual_limit(self, kind: Kind) -> Option<f64> {
        match self {
            Self::Likelihood => Some(9.5),
            Self::Iou => Some(0.7),
            Self::KeypointVoting => Some(0.5),
            Self::Cosine => Some(0.2),
            // 99 % of χ² with four and five degrees of freedom. A point has no size to be
            // recognised by when it is missed, so it gets 99.99 % with two.
            Self::Mahalanobis => Some(match kind {
                Kind::Upright => 13.28,
                Kind::Oriented => 15.09,
                _ => 18.42,
            }),
            Self::Euclidean | Self::Manhattan | Self::Frobenius => None,
        }
    }
}

/// How embeddings take part in association.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matching {
    /// As evidence added to the distance, on a scale that is learnt from the scene.
    Blend,
    /// Before the distance: the most recently seen tracks choose first, by their nearest sample.
    Cascade,
    /// Before the distance: each sample in a track's gallery votes.
    Voting,
}

/// The model fitted to the background's motion between two images.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CameraMotion {
    None,
    Translation,
    Homography,
}

impl CameraMotion {
    /// Those that can move things of this kind, with their names.
    pub(crate) fn options(kind: Kind) -> &'static [(&'static str, Self)] {
        match kind {
            Kind::Place => &[("none", Self::None)],
            _ => &[
                ("none", Self::None),
                ("translation", Self::Translation),
                ("homography", Self::Homography),
            ],
        }
    }
}
