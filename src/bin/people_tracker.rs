//! The command line.

fn main() -> std::process::ExitCode {
    people_tracker::cli::main()
}
