use super::*;

settings! {
    #[derive(Debug, PartialEq)]
    struct Door {
        #[heading = "Doors"]
        /// How long the door
        /// stays open.
        ///
        /// This is for programmers.
        open_time: f32 = 0.3 => number(0.1..=60.0).key("time").unit("s"),
        /// Whether it swings.
        swings: bool = true => flag(),
        /// How far it swings.
        angle: Option<f64> => |own: &Self| degrees(0.0..=180.0).only_for(own.swings, "hinges"),
        lock: Lock => section(),
        uses: u32 = 7,
    }
    then Self::check
}

impl Door {
    fn check(&self, reader: &mut Reader) {
        if self.swings && self.open_time > 30.0 {
            reader.error("time", "is too long for a swing door");
        }
    }
}

settings! {
    #[derive(Debug, PartialEq)]
    struct Lock {
        /// The lock's `topic`.
        topic: String => topic().required(),
    }
}

fn values(text: &str) -> Values {
    yaml::parse(text, Addressee { namespace: "", names: &[] }).unwrap()
}

fn errors(text: &str) -> Vec<String> {
    let given = values(text);
    let mut reader = Reader::new(&given, "/".into());
    reader.read::<Door>();
    reader.refuse_unknown_keys();
    reader.errors
}

#[test]
fn one_declaration_gives_the_default_the_value_and_the_description() {
    let given = values("{angle: 90, lock: {topic: /lock}}");
    let mut reader = Reader::new(&given, "/".into());
    let lock = Lock { topic: "/lock".into() };
    let angle = Some(std::f64::consts::FRAC_PI_2);
    assert_eq!(reader.read::<Door>(), Door { open_time: 0.3, swings: true, angle, lock, uses: 7 });
    let in_force: Vec<_> =
        reader.in_force.iter().map(|(key, value)| format!("{key}: {value}")).collect();
    assert_eq!(in_force, ["time: 0.3", "swings: true", "angle: 90.0", "lock.topic: \"/lock\""]);
    let description = reader.declarations["time"].description();
    assert_eq!(description, "how long the door stays open [s] (default: 0.3)");
    assert_eq!(reader.declarations["lock.topic"].heading, "Doors");
}

#[test]
fn every_mistake_is_named_in_one_run() {
    let expected = [
        "time: must be a number from 0.1 to 60, not 0",
        "angle: applies only to hinges",
        "lock.topic: is missing; it names the lock's topic",
        "tme: no such setting; the nearest is time",
    ];
    assert_eq!(errors("{time: 0, swings: off, angle: 90, tme: 1}"), expected);
    assert_eq!(errors("{time: 40, lock.topic: a}"), ["time: is too long for a swing door"]);
}
