//! `docs/architecture.md`.

use super::{files, root, rows};

#[test]
fn each_room_uses_only_those_above_it() {
    let order: Vec<String> =
        rows("architecture.md", "Rooms").into_iter().flat_map(|row| row.0).collect();
    let rank = |room: &str| order.iter().position(|listed| listed == room);
    for file in files(&root().join("src")) {
        let path = file.strip_prefix(root().join("src")).unwrap().to_str().unwrap();
        let Some((room, _)) = path.split_once('/') else { continue };
        if ["bin", "manual"].contains(&room) || path.contains("tests") || !path.ends_with(".rs") {
            continue;
        }
        let own = rank(room).unwrap_or_else(|| panic!("docs/architecture.md lacks {room}"));
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("mod tests {").next().unwrap();
        // Either of these could reach another room without naming it where this test looks.
        assert!(!code.contains("crate::{") && !code.contains("super::super"), "{path}");
        for used in code.split("crate::").skip(1) {
            let used = used.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(rank(used).is_some_and(|other| other <= own), "{path} uses {used}");
        }
        assert!(room == "ros" || !code.contains("r2r::"), "{path} names r2r");
        if Some(own) <= rank("analytics") {
            for outside in ["std::fs", "std::time", "std::env", "::now()", "tracing::", "println"] {
                assert!(!code.contains(outside), "{path} is in the core, but uses {outside}");
            }
        }
    }
}
