//! The commands and their flags.

use crate::output::Format;
use crate::results::PointKind;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};
use std::path::PathBuf;

/// Bifurcation diagrams from a spec file: every branch, exact thresholds and labelled regions.
#[derive(Parser)]
#[command(
    name = "bifurc",
    version,
    after_help = "Exit status: 0 done, 1 some analysis is incomplete, 2 bad input (nothing is written)."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the analyses of each spec and write their results
    Run(Run),
    /// Print the thresholds in one or two parameters, and write nothing
    Locate(Locate),
    /// Read and validate specs, and compute nothing
    Check {
        #[arg(required = true, value_name = "SPEC")]
        specs: Vec<PathBuf>,
    },
    /// List the bundled specs, or print one
    Example { name: Option<String> },
    /// Print an XPPAUT model as a spec
    Import {
        #[arg(value_name = "MODEL.ode")]
        model: PathBuf,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    #[arg(required = true, value_name = "SPEC")]
    pub specs: Vec<PathBuf>,
    /// Results go to DIR/<the spec's file stem>/
    #[arg(long, value_name = "DIR", default_value = "output")]
    pub out: PathBuf,
    /// Run only this analysis, and keep earlier results of the others
    #[arg(long, value_name = "NAME")]
    pub only: Vec<String>,
    /// Give a parameter this value in every analysis
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// The formats of the pictures
    #[arg(long, value_delimiter = ',', default_value = "svg", value_parser = format())]
    pub format: Vec<Format>,
    /// Leave out the pictures and the report
    #[arg(long)]
    pub no_plots: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Locate {
    pub spec: PathBuf,
    /// A parameter and its range; give it twice for codimension-2 points
    #[arg(long, required = true, value_name = "NAME=LO:HI", value_parser = range)]
    pub vary: Vec<(String, [f64; 2])>,
    /// Print only points of this kind; a kind of cycle bifurcation also follows cycles
    #[arg(long, value_delimiter = ',', value_parser = kind())]
    pub kind: Vec<PointKind>,
    /// Give a parameter this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Also follow limit cycles
    #[arg(long)]
    pub cycles: bool,
    /// Refine each threshold to this many digits, in multiple precision
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=100))]
    pub digits: Option<u8>,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a form such as kappa=4.5")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn range(text: &str) -> Result<(String, [f64; 2]), &'static str> {
    let number = |text: &str| text.trim().replace('−', "-").parse::<f64>().ok();
    let parts = text.split_once('=').and_then(|(name, bounds)| Some((name, bounds.split_once(':')?)));
    parts
        .and_then(|(name, (lo, hi))| Some((name.to_owned(), [number(lo)?, number(hi)?])))
        .ok_or("expected a form such as kappa=0.5:8, with a point for decimals")
}

fn kind() -> impl TypedValueParser<Value = PointKind> {
    let names = PossibleValuesParser::new(PointKind::ALL.iter().map(|kind| kind.name()));
    names.try_map(|name| PointKind::ALL.iter().copied().find(|kind| kind.name() == name).ok_or("unknown kind"))
}

fn format() -> impl TypedValueParser<Value = Format> {
    let names = PossibleValuesParser::new(Format::ALL.map(Format::extension));
    names.try_map(|name| Format::ALL.into_iter().find(|format| format.extension() == name).ok_or("unknown format"))
}
