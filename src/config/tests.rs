use super::*;
use crate::tracking::{FilterType, Matching};

const BODY: &str = "filter_type: \"EKF\"
cv_noise_params: {x: 1, y: 1.4}
detectors:
  Legs: {topic: /legs, cartesian_noise_params: {x: 0.3, y: 1}, matching_algorithm: NN}
  camera: {topic: /camera, filter_type: UKF}";

/// A reader of settings, for the test of the manual.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Tracker,
    Boxes(crate::box_tracking::Kind),
    Adapter,
}

impl Part {
    /// The settings that it declares, in order, given these values.
    pub(crate) fn survey(self, values: &Values) -> Vec<(String, Declaration)> {
        let mut reader = Reader::new(values, PathBuf::new());
        match self {
            Self::Tracker => drop(reader.read::<Config>()),
            Self::Adapter => drop(adapter::read(&mut reader)),
            Self::Boxes(kind) => drop(boxes::read(&mut reader, kind, false)),
        }
        reader
            .in_force
            .iter()
            .filter_map(|(key, _)| reader.declarations.remove_entry(key))
            .collect()
    }
}

fn under(keys: &[&str]) -> String {
    keys.iter()
        .rev()
        .fold(BODY.into(), |body: String, key| format!("{key}:\n  {}", body.replace('\n', "\n  ")))
}

fn error(extra: &str) -> String {
    Config::parse(&format!("{BODY}\n{extra}")).unwrap_err().to_string()
}

fn change(key: &str, value: Value) -> Values {
    [(key.into(), value)].into()
}

#[test]
fn every_wrapping_of_the_same_content_loads_alike() {
    let plain = Config::parse(BODY).unwrap().engine;
    let [legs, camera] = &plain.tracker.detectors[..] else { panic!() };
    assert_eq!(
        (legs.filter, legs.matching, legs.noise.y),
        (FilterType::Extended, Matching::Nearest, 1.0)
    );
    assert_eq!(camera.filter, FilterType::Unscented);
    for keys in [
        &["bayes_people_tracker"][..],
        &["people_tracker"],
        &["/**", "ros__parameters"],
        &["/robot/people_tracker", "ros__parameters", "bayes_people_tracker"],
    ] {
        let text = format!("{}\namcl:\n  ros__parameters: {{alpha1: 0.2}}", under(keys));
        assert_eq!(Config::parse(&text).unwrap().engine, plain, "{keys:?}");
    }
}

#[test]
fn a_kinds_own_defaults_reach_the_tracker_and_are_written_out() {
    let text = "detectors: {a: {type: point_cloud}, b: {type: pose_stamped, topic: b}}";
    let config = Config::parse(text).unwrap();
    let [lidar, single] = &config.engine.tracker.detectors[..] else { panic!() };
    assert_eq!((lidar.max_range, single.detection_probability), (Some(40.0), Some(0.2)));
    assert_eq!(Config::parse(&config.yaml_in_force()).unwrap().engine, config.engine);
}

#[test]
fn a_decimal_comma_is_a_point() {
    let config = Config::parse(&format!("{BODY}\nlate_window: 0,125\nstd_limit: 1,5")).unwrap();
    let tracker = config.engine.tracker;
    assert_eq!((tracker.late_window, tracker.std_limit), (0.125, Some(1.5)));
}

#[test]
fn trackers_in_several_namespaces_share_one_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "/left/people_tracker: {detectors: {a: {topic: a}}, target_frame: left}
/right/**: {detectors: {b: {topic: b}}}
/**: {target_frame: map, detectors: {shared: {topic: c}}}";
    std::fs::write(file.path(), text).unwrap();
    let read = |node: &str| {
        let config = Config::load_for_node(Some(file.path()), node, Values::new()).unwrap();
        (config.detector_names().join(" "), config.engine.target_frame)
    };
    assert_eq!(read("left/people_tracker"), ("a shared".into(), "left".into()));
    assert_eq!(read("right/arm/people_tracker"), ("b shared".into(), "map".into()));
    assert_eq!(read("third/people_tracker"), ("shared".into(), "map".into()));
    let outside = Config::load(file.path()).unwrap_err().to_string();
    assert!(outside.ends_with("the namespaces /left, /right, but none for /"), "{outside}");
}

#[test]
fn the_shipped_file_loads_and_its_comments_show_the_defaults() {
    let text = include_str!("../../config/detectors.yaml");
    let shipped = Config::parse(text).unwrap();
    assert!(shipped.warnings.is_empty());
    let (head, detectors) = text.split_once("  # One entry").unwrap();
    let uncommented = format!("{}  #{detectors}", head.replace("\n  # ", "\n  "));
    for (key, value) in Config::parse(&uncommented).unwrap().in_force {
        let default = shipped.value(&key);
        assert!(value == *default || *default == Value::Unset, "{key}");
    }
}

#[test]
fn a_misspelt_algorithm_warns_and_falls_back() {
    let config = Config::parse(&BODY.replace("NN}", "NNJDPA}")).unwrap();
    assert_eq!(config.engine.tracker.detectors[0].matching, Matching::Joint);
    assert!(config.warnings[0].starts_with("detectors.Legs.matching_algorithm: must be one of"));
}

#[test]
fn each_mistake_names_its_key() {
    for (extra, expected) in [
        ("std_limt: 1", "std_limt: no such setting; the nearest is std_limit"),
        ("people_array: /people", "people_array: never had an effect"),
        ("min_score: 1", "the nearest is detectors."),
        ("detectors.camera.std_limit: 1", "the nearest is std_limit"),
        ("cv_noise_param: {x: 1}", "the nearest is cv_noise_params.x"),
        ("detectors.camera.ofset.y: 1", "the nearest is detectors.camera.offset.y"),
        ("detectors.camera.mounting: moving", "of type pandar40p or point_cloud"),
        ("std_limit: -1", "std_limit: must be a number from 0.01 to 1000, not -1"),
        ("std_limit: .nan", "std_limit: must be a number"),
        (
            "detectors.camera.filter_type: KF",
            "detectors.camera.filter_type: must be one of UKF, EKF, PF",
        ),
        ("detectors.radar: {seq_size: 3}", "detectors.radar.topic: is missing"),
        ("detectors.radar:", "detectors.radar.topic: is missing"),
        ("detectors.camera.noise_params: 0.2", "noise_params: must hold settings such as"),
        ("pose: my pose", "pose: \"my pose\" is not a topic name"),
        ("pose: ~/people", "is already the topic of people"),
        ("filter_type: UKF", "filter_type is given twice"),
        ("x:\n\ty: 1", "tab"),
        ("tracker_frequency: 1,000", "tracker_frequency: must be a number"),
        ("detectors.camera.offset: {x: 0,2, y: 0,2}", "write decimals with a point"),
        ("detectors.camera.offset: {x: 0,2, y: 0,3}", "write decimals with a point"),
        ("target_frame: !env FRAME", "!env"),
        ("---\nstd_limit: 1", "a second document"),
        ("zones: [{frame: map}]", "zones: a list cannot hold settings"),
    ] {
        assert!(error(extra).contains(expected), "{extra}: {}", error(extra));
    }
    assert!(Config::parse("").unwrap_err().to_string().starts_with("detectors: must name"));
    assert!(Config::parse("- legs").unwrap_err().to_string().starts_with("expected `key: value`"));
    let singular = Config::parse("detector: {legs: {topic: /legs}}").unwrap_err().to_string();
    assert!(singular.ends_with("the nearest is detectors"), "{singular}");
}

#[test]
fn a_key_of_another_type_is_refused_once() {
    let line = "detectors.Legs.pixel_noise: is only for a detector of type detection_2d";
    assert_eq!(error("detectors.Legs.pixel_noise: 3"), line);
}

#[test]
fn a_file_is_blamed_only_for_its_own_keys() {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/detectors.yaml");
    let wrong = change("std_limit", Value::Integer(-1));
    let error = Config::load_for_node(Some(&file), NODE_NAME, wrong).unwrap_err().to_string();
    assert!(error.starts_with("std_limit: must be"), "{error}");
}

#[test]
fn aliases_merge_but_cannot_explode() {
    let text = "detectors:\n  a: &a {topic: a, seq_size: 4}\n  b: {<<: *a, topic: b}";
    assert_eq!(Config::parse(text).unwrap().engine.tracker.detectors[1].seq_size, Some(4));
    let wide = format!("a: &a [{}]\nb: [{}]", "1,".repeat(50_000), "*a,".repeat(50_000));
    let long = format!("a: &a {}\nb: [{}]", "x".repeat(500_000), "*a,".repeat(40_000));
    assert!(error(&long).contains("expands past the limit"));
    assert!(error(&wide).contains("expands past the limit"));
    assert!(error(&format!("a: {}", "[".repeat(500_000))).contains("nested deeper"));
    assert!(error(&format!("a:\n {}", "- ".repeat(1000))).contains("nested deeper"));
}

#[test]
fn parameters_win_and_a_running_node_refuses_what_it_cannot_change() {
    let config = Config::parse(&format!("{BODY}\nposition: /old")).unwrap();
    assert!(config.topics.contains(&(Output::Positions, "/old".into())));
    let changed = config.with(change("positions", Value::Text("/new".into()))).unwrap();
    assert!(changed.topics.contains(&(Output::Positions, "/new".into())));
    let running =
        |key, value| config.changed_while_running(change(key, value)).map_err(|e| e.to_string());
    assert_eq!(
        running("std_limit", Value::Integer(2)).unwrap().engine.tracker.std_limit,
        Some(2.0)
    );
    for key in ["target_frame", "pose", "detectors.Legs.topic", "detectors.new.topic"] {
        assert_eq!(
            running(key, Value::Text("x".into())).unwrap_err(),
            format!("{key}: can only be set at start-up")
        );
    }
    assert!(running("detectors.Legs.matching_algorithm", Value::Text("x".into())).is_err());
}

proptest::proptest! {
    #![proptest_config(people_tracker_testing::seeded(300))]
    #[test]
    fn a_damaged_file_loads_or_says_why(place in 0..BODY.len(), length in 0..8usize, text in "[ -~\n\t]{0,6}") {
        let damaged = format!("{}{text}{}", &BODY[..place], &BODY[(place + length).min(BODY.len())..]);
        match Config::parse(&damaged) {
            Ok(config) => assert_eq!(config.detectors.len(), config.engine.inputs.len()),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
}

#[test]
fn a_setting_that_allows_no_track_is_named_at_start_up() {
    let warnings = |keys: &str| {
        Config::parse(&format!("{{detectors: {{legs: {{topic: a}}}}, {keys}}}")).unwrap().warnings
    };
    assert!(warnings("std_limit: 0.01")[0].ends_with("is not published; change std_limit"));
    assert!(
        warnings("std_limit: 0.01, confirm_time: 30")[0].ends_with("std_limit and confirm_time")
    );
    assert!(warnings("std_limit: 0.5, detectors.legs.clutter_density: 0.2").is_empty());
}
