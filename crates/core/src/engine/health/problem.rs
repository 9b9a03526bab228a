//! Everything that can be wrong while tracking, each with its severity, its key and its sentence.

use std::fmt;

use crate::geometry::{MAX_FRAMES, TfError, Vec3};

/// The levels of REP 107.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Ok,
    Warn,
    /// The output cannot be believed.
    Error,
}

/// What a problem costs. The last three are events, and are counted under their key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Severity {
    /// A state in which the output cannot be believed.
    Error,
    /// A state in which tracking goes on.
    Warning,
    /// Something failed, or a part of the input was lost. The rest is tracked.
    Incident,
    /// Input was lost.
    Dropped,
    /// A detection was lost, since it is no measurement.
    Invalid,
}

/// Each entry is `Variant { fields }: Severity "key" => "sentence", further format arguments;`.
macro_rules! problems {
    ($(
        $(#[$doc:meta])*
        $name:ident $({ $($field:ident: $type:ty),+ })?: $severity:ident $key:literal
            => $sentence:literal $(, $argument:expr)*;
    )+) => {
        /// It displays as a sentence for the user, with the remedy if there is one.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Problem {
            $($(#[$doc])* $name $({ $($field: $type),+ })?,)+
        }

        impl Problem {
            /// The name of its counter in the diagnostics and in `--stats`. Problems with one key
            /// take each other's place in the list, and are throttled together in the log.
            pub fn key(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => $key,)+
                }
            }

            pub(super) fn severity(&self) -> Severity {
                match self {
                    $(Self::$name { .. } => Severity::$severity,)+
                }
            }
        }

        impl fmt::Display for Problem {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$name $({ $($field),+ })? => write!(out, $sentence $(, $argument)*),)+
                }
            }
        }
    };
}

impl Problem {
    pub fn level(&self) -> Level {
        match self.severity() {
            Severity::Error => Level::Error,
            _ => Level::Warn,
        }
    }

    pub(super) fn is_counted(&self) -> bool {
        !matches!(self.severity(), Severity::Error | Severity::Warning)
    }
}

problems! {
    // Any detector's messages.
    NoInput { cause: String }: Warning "no_input" => "{cause}";
    Undecodable { cause: String }: Dropped "dropped_undecodable" => "{cause}";
    TooManyDetections { count: usize, limit: usize }: Dropped "dropped_too_large"
        => "dropped a message of {count} detections; the limit is {limit}";
    TooManyBytes { size: usize, limit: usize }: Dropped "dropped_too_large"
        => "dropped a message of {size} bytes; the limit is {limit}";
    Behind: Dropped "dropped_behind"
        => "input comes faster than it can be processed, so the oldest is dropped";
    Unfinished: Incident "unfinished"
        => "it did not finish in time, so its background and exports may not be saved";
    NoFrame: Dropped "dropped_no_frame"
        => "dropped a message with an empty frame_id; the detector must set it";
    BadSensorPose: Incident "dropped_sensor_poses" => "ignored a sensor pose that is not finite";
    NotFinite { dropped: usize, count: usize, limit: f64 }: Invalid "dropped_invalid"
        => "dropped {dropped} of {count} detections that are NaN, infinite or beyond {limit:e} m";
    NotMetres { at: Vec3, frame: String, cause: &'static str }: Invalid "dropped_not_metres"
        => "dropped a detection at ({:.3}, {:.3}, {:.3}) in '{frame:.100}': {cause}",
            at.x, at.y, at.z;
    BadAppearances { limit: usize }: Incident "dropped_appearances"
        => "ignored appearances that are not finite, or longer than {limit}";
    BadPlaces { limit: usize }: Incident "dropped_free_space"
        => "ignored free or hidden places that are not finite, or past the first {limit}";

    // Clocks.
    NoClock: Warning "no_clock"
        => "use_sim_time is set, but nothing has come on /clock; play the bag with --clock";
    Unstamped: Warning "unstamped" => "its stamps are zero, so times of arrival are used";
    OtherPace { pace: f64 }: Warning "clock"
        => "its stamps advance by {pace:.2} s a second, and tracks keep that pace; publish /clock \
            and set use_sim_time";
    OtherClock { ahead: f64 }: Warning "clock"
        => "its stamps are {ahead:+.1} s from the tracker's clock, and are shifted onto it; \
            synchronise the clocks, or set use_sim_time when playing a bag";
    FrozenStamp: Warning "frozen"
        => "its stamp has stopped advancing, so times of arrival are used";
    Repeated: Dropped "dropped_repeated"
        => "dropped a message whose stamp has stopped advancing; check that the detector still \
            gets its own input";
    Stale { limit: f64 }: Dropped "dropped_stale"
        => "dropped a message over {limit} s old; the machine may be overloaded";
    StrayStamp { ahead: f64 }: Dropped "dropped_stray_stamp"
        => "dropped a message stamped {ahead:+.1} s from now, unlike those before it";
    Late { window: f64 }: Dropped "dropped_late"
        => "dropped a message stamped over {window} s before the newest one; raise late_window, \
            or synchronise the clocks";
    LatencyAhead { seconds: f64 }: Warning "ahead"
        => "its latency puts its stamps {seconds:.1} s in the future, which makes other detectors \
            seem late; raise it by that much";

    // Transforms and the map.
    UndecodableTf { cause: String }: Dropped "dropped_transforms" => "tf: {cause}";
    FutureTransform { parent: String, child: String, ahead: f64 }: Dropped "dropped_transforms"
        => "dropped a transform from '{parent:.100}' to '{child:.100}' that is stamped \
            {ahead:.0} s in the future; synchronise the clocks";
    MalformedTransform { parent: String, child: String }: Dropped "dropped_transforms"
        => "dropped a transform from '{parent:.100}' to '{child:.100}' that is malformed";
    UnstoredTransform { parent: String, child: String }: Dropped "dropped_transforms"
        => "dropped a transform from '{parent:.100}' to '{child:.100}' that is over 10 s old, or \
            past the limit of {} frames", MAX_FRAMES;
    TwoPublishers { parent: String, child: String }: Warning "two_publishers"
        => "two nodes publish '{child}' on tf, and disagree; the one that is used has it in \
            '{parent}'. Stop the other, or the wrong one";
    UnlinkedSensor { from: String, to: String }: Dropped "dropped_no_transform"
        => "no transform from '{from}' to '{to}': {}; publish that transform, or correct \
            target_frame", TfError::NotLinked;
    SlowTransform { from: String, to: String, age: f64 }: Dropped "dropped_no_transform"
        => "no transform from '{from}' to '{to}': {}; its newest is {age:.1} s old. Check that it \
            is still published, on the same clock, or raise transform_timeout", TfError::TooNew;
    NoTransform { from: String, to: String, error: TfError }: Dropped "dropped_no_transform"
        => "no transform from '{from}' to '{to}': {error}; check that tf is published, on the \
            same clock";
    OpticalFrame { fixed: String }: Warning "optical_frame"
        => "it tracks in '{fixed}', whose z points ahead (REP 103), so people's range is lost; \
            publish tf, and set target_frame to a frame whose z points up";
    UnlinkedTarget { fixed: String, target: String }: Error "no_target"
        => "tf does not link target_frame '{target}' to fixed_frame '{fixed}', so nothing is \
            published; publish that transform or change either setting";
    StaleTarget { fixed: String, target: String, age: f64 }: Error "stale_tf"
        => "the newest transform from '{fixed}' to '{target}' is {age:.1} s old, and holds the \
            output back; check that it is still published, and use_sim_time";
    UnlinkedBase { base: String, target: String }: Warning "no_base"
        => "tf does not link base_frame '{base}' to '{target}', so distances and angles are from \
            '{target}'; publish that transform or set base_frame";
    StaleBase { fixed: String, base: String, age: f64 }: Warning "stale_base"
        => "the newest transform from '{fixed}' to '{base}' is {age:.1} s old, and distances and \
            angles are from there; check that it is still published, and use_sim_time";
    RidingArea { key: String, target: String }: Warning "riding_area"
        => "{key} has no frame, so it moves with '{target}'; give it `frame: map` or `frame: odom` \
            to keep it in place, or `frame: {target}` if it is meant to move";
    UnlinkedNamedFrame { fixed: String, name: String, key: String }: Warning "named_frame"
        => "tf does not link '{fixed}' to '{name}', so {key} cannot place anything there; publish \
            that transform or change the setting";
    StaleNamedFrame { fixed: String, name: String, key: String, age: f64 }: Warning "named_frame"
        => "the newest transform from '{fixed}' to '{name}' is {age:.0} s old, so what {key} \
            places there may be wrong; check that it is still published";
    NoMap { topic: String }: Warning "no_map"
        => "no map has come on {topic}, so nobody is filtered; it must be published transient \
            local";
    UndecodableMap { cause: String }: Dropped "dropped_maps" => "map: {cause}";
    UnlinkedMap { frame: String, fixed: String }: Warning "no_map_frame"
        => "tf does not link the map's frame '{frame}' to '{fixed}', so the map filters nobody";

    // Detections that give no tracks, or poor ones.
    Blind: Error "blind"
        => "no detector is being fused, so an empty list of people means nothing; see each \
            detector's status";
    RequiredFailed { names: String }: Error "required"
        => "a required detector has failed, so people may be missing; see the status of {names}";
    OthersFailed { names: String }: Warning "degraded"
        => "a detector has failed, and tracking goes on without it; see the status of {names}";
    Full { limit: usize }: Warning "full" => "it has reached its limit of {limit} tracks";
    Silent: Warning "silent" => "its messages have stopped; check that the detector still runs";
    AllBelowMinScore { count: u64 }: Warning "min_score"
        => "min_score has left out all {count} of its detections; lower it or leave it out";
    SlowerThanSeqTime { interval: f64, allowed: f64 }: Warning "seq_time"
        => "its messages are {interval:.2} s apart, but seq_time allows {allowed} s, so it can \
            never start a track alone; raise seq_time or leave it out";
    /// What [`obstacle`](crate::engine::obstacle) has found.
    Obstacle { cause: String }: Warning "obstacle" => "{cause}";
    PlaceholderCovariances: Warning "placeholder"
        => "its covariances are under 5 mm or over 3 m, and so are taken for placeholders and \
            ignored";
    Noisy { scatter: f64, configured: f64, key: &'static str }: Warning "noise"
        => "its detections scatter by about {:.*} m, but its noise is set to {configured} m; \
            raise {key} to that (or noise_params, if it has those)",
            if *scatter < 0.02 { 4 } else { 2 }, scatter;
    AllOffFloor { count: u64, floor: f64, z: f64 }: Warning "other_floor"
        => "all {count} of its detections are off the floor at {floor} m, the last at \
            z = {z:.1} m; check floor.height";
    SeveralFloors { low: f64, high: f64 }: Warning "floors"
        => "detections lie from z = {low:.1} to {high:.1} m, which is more than a floor, and \
            people above each other become one; set floor.height, with a tracker for each floor";
    /// How it is off, and what to do about that.
    Misaligned { account: String }: Warning "misaligned" => "{account}";

    // Cameras.
    NoClassMatches { count: usize, seen: String, wanted: String, hint: &'static str }:
        Incident "no_class_matches"
        => "its {count} detections so far are of the classes {seen}, and none of {wanted}; add \
            the one that means a person to classes{hint}";
    BadBox { cause: String }: Invalid "dropped_invalid" => "dropped a box: {cause}";
    NoDepth: Invalid "dropped_not_metres"
        => "dropped a detection without depth: its position is zero, and its box is in pixels or \
            millimetres";
    ZeroPosition: Invalid "dropped_not_metres"
        => "dropped a detection whose position is zero; it had no depth, or the topic has only 2D \
            boxes and needs type detection_2d";
    BadCameraInfo { cause: String }: Dropped "dropped_camera_info"
        => "ignored a CameraInfo: {cause}";
    NoCameraInfo { topic: String }: Dropped "dropped_no_camera_info"
        => "no CameraInfo has come on {topic}";
    OffGround: Dropped "dropped_off_ground"
        => "dropped a box that is no person on the floor; set network_size if boxes are not in \
            the CameraInfo's pixels, and check the camera's transform and ground_height";
    BoxesMisfit { cause: String }: Incident "boxes_misfit" => "{cause}";
    BoxesWithoutImage { cause: String }: Incident "boxes_without_image"
        => "boxes go without appearance: {cause}";
    BoxesWithoutDepth { cause: String }: Incident "boxes_without_depth"
        => "boxes are placed on the floor, for want of a usable depth image: {cause}";
    WeakBoxes { best: f64, birth_score: f64 }: Incident "boxes_not_tracked"
        => "tracked no boxes: the best score so far is {best:.2}; lower boxes.birth_score from \
            {birth_score}";
    BoxesRefused { cause: String }: Incident "boxes_not_tracked" => "tracked no boxes: {cause}";
    BoxesTooSlow { cause: String }: Incident "boxes_too_slow" => "{cause}";

    // Lasers.
    TooManyBeams { limit: usize }: Dropped "dropped_too_large"
        => "dropped a scan of more than {limit} beams";
    BadScan { cause: String }: Dropped "dropped_bad_scans" => "dropped a scan {cause}";
    Covered: Dropped "dropped_blind"
        => "nearly all of its beams end at its own window; uncover it";
    NoReturns: Dropped "dropped_blind"
        => "the walls that it saw have gone at once, and no beam returns; check that it turns, and \
            is not covered";
    TooManyLasers { limit: usize }: Dropped "dropped_other_frames"
        => "dropped a scan, since its topic has had more than {limit} frames; set `frame`";
    Tilted { degrees: f64, limit: f64 }: Dropped "dropped_tilted"
        => "tf has the laser tilted by {degrees:.0}°; it must be level to within {limit}°, either \
            way up";
    NoOdometry { fixed: String }: Incident "moves_without_odometry"
        => "its scans show that it moves, but tf has it still in '{fixed}', so people's \
            velocities are relative to it; publish odometry";

    // LiDARs.
    BadLidarMessage { cause: String }: Dropped "bad_messages" => "{cause}";
    BadCloud { cause: String }: Dropped "bad_messages" => "dropped a cloud: {cause}";
    BadPacket { length: usize, start: String, cause: String }: Incident "bad_packets"
        => "dropped a packet of {length} bytes that starts [{start}]: {cause}";
    LatePacket: Incident "late_packets"
        => "dropped a packet that came twice, or after its turn was over";
    ForeignPacket: Incident "foreign_packets"
        => "dropped a packet that fits no turn: is a second sensor sending here?";
    IncompleteScan: Incident "incomplete_scans"
        => "dropped a scan because too many of its packets are missing";
    SensorClockStopped: Incident "clock_stops"
        => "the sensor's clock has stopped, so the host's stands in for it";
    Overheating: Incident "overheatings"
        => "the sensor is overheating, and will shut down within a minute";
    UnlinkedSensorFrame { name: String, frame: String }: Dropped "dropped_no_sensor_frame"
        => "dropped a cloud: tf does not link sensor_frame '{name}' to '{frame:.100}'";
    NoOrigin { frame: String }: Incident "scans_without_origin"
        => "its cloud is in '{frame:.100}', and where the sensor is can only be guessed, so \
            people may be missed; set sensor_frame";
    NoGround: Incident "scans_without_ground"
        => "neither the ground nor a person shows where the floor is, so people may be found only \
            once they move; set `height`";
    BackgroundLost: Incident "background_losses"
        => "the scene no longer fits the background, which is learnt again: has the sensor moved?";

    // Files.
    BackgroundUnusable { cause: String }: Incident "unusable_backgrounds"
        => "background.file is not used, so it is learnt anew: {cause}";
    BackgroundUnsaved { cause: String }: Incident "failed_saves"
        => "background.file could not be written: {cause}";
    ExportFailed { cause: String }: Incident "failed_writes" => "{cause}";
    AlignmentUnusable { cause: String }: Warning "alignment_file"
        => "alignment_file is not used, so all is measured anew: {cause}";
    AlignmentUnsaved { cause: String }: Warning "alignment_unsaved"
        => "alignment_file could not be written: {cause}";
    StoreMoved { path: String }: Incident "store_moves"
        => "the store {path} was deleted or renamed, so the run goes on in a new file of that name";
    StoreUnwritable { path: String, cause: String, remedy: &'static str }: Warning "store"
        => "the store {path} cannot be written ({cause}), and tracking goes on without it; {remedy}";
}
