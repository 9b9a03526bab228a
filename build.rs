//! Links the node to the private stand-ins for message packages; see `cmake/stand_ins.cmake`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_FEATURE_ROS").is_none() {
        return;
    }
    println!("cargo::rerun-if-env-changed=PEOPLE_TRACKER_STAND_INS");
    println!("cargo::rerun-if-env-changed=IDL_PACKAGE_FILTER");
    let Some(Ok(libraries)) = std::env::var_os("PEOPLE_TRACKER_STAND_INS").map(std::fs::read_dir)
    else {
        return;
    };
    let link = |argument: &str| println!("cargo::rustc-link-arg-bins={argument}");
    link(
        "-Wl,--disable-new-dtags,-rpath,$ORIGIN/stand_ins/lib:$ORIGIN/../lib/people_tracker/stand_ins/lib",
    );
    // ROS loads type support by name at run time, and finds a library that is already loaded.
    let node = |argument: &str| {
        for program in ["people_tracker_node", "to_pose_array"] {
            println!("cargo::rustc-link-arg-bin={program}={argument}");
        }
    };
    node("-Wl,--no-as-needed");
    let paths = libraries.flatten().map(|entry| entry.path().display().to_string());
    let mut paths: Vec<_> =
        paths.filter(|p| p.ends_with("_c.so") || p.ends_with("_cpp.so")).collect();
    paths.sort();
    for path in &paths {
        node(path);
    }
}
