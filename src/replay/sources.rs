//! Feeding a session from each kind of recording.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::path::Path;

use super::csv::Messages;
use super::namespaces::find_tf;
use super::session::Session;
use crate::config::NODE_NAME;
use crate::engine::{ClockKind, ClockWatch, Message};
use crate::formats::bag::{Bag, OTHER_DEFINITION, Record};
use crate::formats::{FileError, detections};
use crate::geometry::Stamp;
use crate::messages::{clock, map, tf};

/// Plays a detections CSV, a capture or a bag to its end. Returns sentences on any flaws in the file.
pub(crate) fn play(input: &Path, session: &mut Session<'_>) -> Result<Vec<String>, FileError> {
    if !session.remaps.is_empty() && !Bag::is_at(input) {
        return Err(FileError::new(input, "it is no bag, so it has no topics to remap"));
    }
    // A pipe cannot be looked into first, so it is taken for a CSV.
    let flaws = if input.is_file() && crate::formats::pcap::is_capture(input) {
        super::capture::play(input, session)?
    } else if Bag::is_at(input) {
        play_bag(input, session)?
    } else {
        play_csv(input, session)?
    };
    session.finish()?;
    Ok(flaws)
}

fn play_csv(path: &Path, session: &mut Session<'_>) -> Result<Vec<String>, FileError> {
    session.engine.use_one_frame(detections::FRAME);
    let settings = session.engine.settings().clone();
    let names: Vec<&str> = settings.inputs.iter().map(|input| input.name.as_str()).collect();
    let mut last_stamps = vec![Stamp(i64::MIN); names.len()];
    let mut messages = Messages::open(path, &names, settings.max_clock_offset)?;
    let mut next = messages.read()?;
    while let Some((index, message)) = next {
        next = messages.read()?;
        // The file has no times of arrival, so the newest stamp stands for now. A leap, forward or
        // by one detector back, moves the clock only if the next message does not undo it.
        let now = session.engine.clock();
        let stamp = message.stamp;
        let limit = settings.max_clock_offset;
        let after = next.as_ref().map_or(stamp, |next| next.1.stamp);
        let is_lasting =
            after.since(stamp).abs() <= after.since(now).abs() || now == Stamp(i64::MIN);
        let is_back = last_stamps[index].min(now).since(stamp) > limit;
        if is_lasting || !is_back && stamp.since(now) <= limit {
            last_stamps[index] = stamp;
            session.advance(if is_back { stamp } else { now.max(stamp) })?;
        }
        session.message(|engine| engine.push_detections(index, message))?;
    }
    let mut flaws = messages.slips();
    match messages.strangers() {
        Some(sentence) if session.messages == 0 => return Err(FileError::new(path, sentence)),
        Some(sentence) => flaws.push(format!("{}: {sentence}", path.display())),
        None => {}
    }
    Ok(flaws)
}

/// The full name that a topic has when the node runs outside any namespace.
pub(crate) fn absolute(topic: &str) -> String {
    match topic.strip_prefix('~') {
        Some(private) => format!("/{NODE_NAME}{private}"),
        None => format!("/{}", topic.trim_start_matches('/')),
    }
}

/// A topic of a bag that goes to one of a detector's inputs.
struct Route {
    topic: String,
    detector: usize,
    input: usize,
}

/// The bag's topics that detectors read, and sentences on those it lacks.
fn routes(bag: &Bag, session: &Session<'_>) -> (Vec<Route>, Vec<String>) {
    let mut routes = Vec::new();
    let mut flaws = Vec::new();
    for (index, (topics, _)) in session.inputs.iter().enumerate() {
        let owner = &session.engine.settings().inputs[index].name;
        for (input, topic) in topics.iter().enumerate() {
            let name = absolute(&topic.name);
            match bag.topics().iter().find(|found| found.name == name) {
                Some(found) if topic.types.contains(&found.type_name.as_str()) => {
                    routes.push(Route { topic: name, detector: index, input })
                }
                Some(found) => flaws.push(format!(
                    "{owner}: {name} is a {}, not a {}; correct the detector's type or topic",
                    found.type_name,
                    topic.types.join(" or ")
                )),
                None => flaws.push(format!("{owner}: the bag has no topic {name}")),
            }
        }
    }
    (routes, flaws)
}

/// The first time on `/clock`, which also stands for whatever was recorded before it.
fn first_clock(bag: &Bag) -> Option<Stamp> {
    bag.topics().iter().find(|topic| topic.name == clock::TOPIC)?;
    let mut first = None;
    // Any flaws in the file show again when it is played.
    let Ok(_flaws) = bag.read(
        |topic| topic == clock::TOPIC,
        |record| {
            first = clock::decode(record.bytes);
            Ok::<_, Infallible>(first.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(())))
        },
    );
    first
}

fn topics(bag: &Bag) -> String {
    let names: Vec<&str> = bag.topics().iter().map(|topic| topic.name.as_str()).collect();
    format!("Its topics are: {}", names.join(", "))
}

fn play_bag(path: &Path, session: &mut Session<'_>) -> Result<Vec<String>, FileError> {
    let mut bag = Bag::open(path)?;
    for (from, to) in &session.remaps {
        if !bag.rename(from, to) {
            return Err(FileError::new(
                path,
                format!("it has no topic {from} to remap. {}", topics(&bag)),
            ));
        }
    }
    let (routes, mut flaws) = routes(&bag, session);
    if routes.is_empty() {
        return Err(FileError::new(path, format!("{}. {}", flaws.join("; "), topics(&bag))));
    }
    match find_tf(&mut bag, &routes.iter().map(|route| route.topic.clone()).collect::<Vec<_>>()) {
        Ok(None) => {}
        Ok(Some(namespace)) => {
            session.engine.health.notices.push(format!("using the tf in {namespace}"))
        }
        Err(sentence) => flaws.push(sentence),
    }

    if !bag.topics().iter().any(|topic| tf::is_topic(&topic.name)) {
        session.engine.use_first_frame();
    }
    let map_topic = session.map_topic.as_deref().map(absolute);
    let is_map = |topic: &str| map_topic.as_deref() == Some(topic);
    let wanted = |topic: &str| {
        tf::is_topic(topic)
            || is_map(topic)
            || topic == clock::TOPIC
            || routes.iter().any(|route| route.topic == topic)
    };
    // A simulation's own clock, where it was recorded, is the one that the stamps are on.
    let mut simulated = first_clock(&bag);
    let mut watch = ClockWatch::new(ClockKind::Recorded);
    flaws.extend(bag.read(wanted, |record: Record<'_>| {
        session.sink.progress(record.progress);
        if record.topic == clock::TOPIC
            && let Some(now) = clock::decode(record.bytes)
        {
            simulated = Some(now);
            session.tick(&mut watch, now, record.received)?;
        }
        let received = simulated.unwrap_or(record.received);
        session.advance(received)?;
        if is_map(record.topic) {
            session.engine.push_map(map::decode(record.bytes));
        }
        if tf::is_topic(record.topic) {
            let is_static = record.topic == tf::STATIC_TOPIC;
            session.push(|engine| engine.push_tf(tf::decode(record.bytes), is_static))?;
        }
        for &Route { detector, input, .. } in
            routes.iter().filter(|route| route.topic == record.topic)
        {
            let Record { type_name, bytes, .. } = record;
            session.message(|engine| {
                engine.push_message(detector, Message { input, type_name, bytes, received })
            })?;
        }
        Ok::<_, FileError>(ControlFlow::Continue(()))
    })?);
    match flaws.iter().find(|flaw| session.messages == 0 && flaw.contains(OTHER_DEFINITION)) {
        Some(refusal) => Err(FileError::new(path, refusal)),
        None => Ok(flaws),
    }
}
