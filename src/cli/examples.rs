//! The specs of `continuation-specs/`, built into the program.

use super::{Failure, Status, terminal};
use crate::spec::did_you_mean;

macro_rules! bundled {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../continuation-specs/", $name, ".toml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = &bundled!(
    "food-chain",
    "food-chain-delay",
    "generalist",
    "mutualists",
    "ratio-dependent",
    "ratio-dependent-blown-up"
);

pub(super) fn show(name: Option<&str>) -> Result<Status, Failure> {
    let Some(name) = name.map(|name| name.trim_end_matches(".toml")) else {
        let title = |text: &str| {
            text.lines().find_map(|line| line.strip_prefix("title = ")).unwrap_or("").trim_matches('"').to_owned()
        };
        let rows: Vec<Vec<String>> = EXAMPLES.iter().map(|&(name, text)| vec![name.to_owned(), title(text)]).collect();
        terminal::print(&(terminal::aligned(&rows).join("\n") + "\n"))?;
        return Ok(Status::Done);
    };
    let (_, text) = EXAMPLES.iter().find(|example| example.0 == name).ok_or_else(|| {
        let hint = did_you_mean(name, EXAMPLES.iter().map(|example| example.0))
            .unwrap_or_else(|| "`bifurc example` lists them".to_owned());
        Failure::Usage(format!("no bundled spec is named `{name}`; {hint}"))
    })?;
    terminal::print(text)?;
    Ok(Status::Done)
}
