//! The links between the pages.

use super::{files, root};

fn has_heading(text: &str, anchor: &str) -> bool {
    let is_kept = |c: &char| c.is_alphanumeric() || "-_".contains(*c);
    let slug = |heading: &str| -> String {
        heading
            .trim_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            .chars()
            .filter(is_kept)
            .collect()
    };
    text.lines().any(|line| line.starts_with('#') && slug(line) == anchor)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = files(&root().join("docs")).into_iter().chain([root().join("README.md")]);
    for page in pages.filter(|page| page.extension().is_some_and(|end| end == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let text = || std::fs::read_to_string(&target).unwrap();
            let is_there = target.exists() && (anchor.is_empty() || has_heading(&text(), anchor));
            assert!(is_there, "{}: {link}", page.display());
        }
    }
}
