//! The manual's examples, run in the order of each page.
//!
//! A `toml` block is appended to the file that its first line names in a comment. In a `console` block,
//! each line after a command must be part of what that command prints.

use crate::support::*;
use std::fs;
use std::path::Path;

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn run_session(folder: &Path, session: &str) {
    for step in format!("\n{session}").split("\n$ bifurc ").skip(1) {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        let (command, target) =
            command.split_once(" > ").map_or((command, None), |(command, target)| (command, Some(target)));
        let output = bifurc(folder, &command.split(' ').collect::<Vec<_>>());
        assert_eq!(output.status.success(), !shown.starts_with("error"), "{command}: {}", text(&output.stderr));
        target.iter().for_each(|target| fs::write(folder.join(target), &output.stdout).unwrap());
        let printed = squeezed(&(text(&output.stdout) + &text(&output.stderr)));
        shown.lines().for_each(|line| {
            assert!(printed.contains(&squeezed(line)), "{command} does not print {line:?} but {printed}")
        });
    }
}

#[test]
fn every_example_runs_and_prints_what_is_shown() {
    let pages = files(&project("docs"))
        .into_iter()
        .filter(|(path, _)| path.extension().is_some_and(|extension| extension == "md"))
        .map(|(_, content)| text(&content));
    let mut sessions = 0;
    for page in pages.chain([include_str!("../../README.md").to_owned()]) {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("continuation-specs")).unwrap();
        files(&project("continuation-specs")).into_iter().for_each(|(path, content)| {
            fs::write(folder.path().join("continuation-specs").join(path), content).unwrap()
        });
        for (language, block) in page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            if language == "console" {
                run_session(folder.path(), block);
                sessions += 1;
            } else if ["toml", "xpp"].contains(&language) {
                let path = folder.path().join(block.split_whitespace().nth(1).unwrap().trim_end_matches(','));
                fs::write(&path, fs::read_to_string(&path).unwrap_or_default() + block).unwrap();
            }
        }
    }
    assert!(sessions >= 10);
}
