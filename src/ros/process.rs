//! A node's process: start-up, signals and exit status.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};

use super::{Failure, log};

static STOP: AtomicBool = AtomicBool::new(false);
/// How long ROS may take to destroy the node.
const LEAVING_TIME: Duration = Duration::from_secs(3);

/// r2r handles no signals, so a thread waits for them.
fn watch_signals() -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (mut interrupt, mut terminate) = {
        let _inside = runtime.enter();
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    std::thread::Builder::new().name("signals".into()).spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        });
        STOP.store(true, Ordering::Relaxed);
    })?;
    Ok(())
}

/// r2r panics when rcl refuses the arguments, after rcl has said why.
fn context() -> Result<r2r::Context, Failure> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    Ok(context.map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map_or("", String::as_str);
        format!(
            "ROS refused the arguments or a parameter file ({cause}). A bayes_people_tracker file \
             is not a ROS 2 parameter file: pass it as -p config:=FILE"
        )
    })??)
}

/// Fast DDS can deadlock here if another participant leaves at the same moment, as at the end of a
/// launch. All is saved by now, so the process then ends without it.
fn leave(node: r2r::Node) {
    std::thread::spawn(|| {
        std::thread::sleep(LEAVING_TIME);
        eprintln!("DDS did not shut down, so the node ends without it");
        // The usual exit would wait for the same lock.
        signal_hook::low_level::exit(0);
    });
    drop(node);
}

/// Makes a node and lends it to `work`, with a function that says when to stop. The status is 0
/// after a signal, and 2 if the node cannot start.
pub(crate) fn run(
    name: &str,
    help: &str,
    work: impl FnOnce(r2r::Node, fn() -> bool) -> Result<r2r::Node, Failure>,
) -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|first| first == "--help" || first == "-h") {
        println!("{help}");
        return ExitCode::SUCCESS;
    }
    let outcome = || {
        watch_signals()?;
        crate::formats::survive_size_limit()?;
        let mut node = r2r::Node::create(context()?, name, "")?;
        log::start(&mut node)?;
        work(node, || STOP.load(Ordering::Relaxed)).map(leave)
    };
    let Err(failure) = outcome() else { return ExitCode::SUCCESS };
    eprintln!("error: {failure}");
    ExitCode::from(2)
}
