use super::import;
use crate::linalg::scattered;

const MODEL: &str = include_str!("../../tests/data/every-form.ode");

#[test]
fn mutated_files_never_panic() {
    let pieces = [
        "[",
        "]",
        "[0..3]",
        "[j-9]",
        "(",
        ")",
        "=",
        "'",
        "\\\n",
        "\n",
        "%",
        "#",
        "é",
        "-",
        "^",
        "<",
        "if(",
        "sum(0,3)of(",
        "i'",
        "shift(",
        "delay(",
        "1e999",
        ",",
        " ",
        "d",
        "/dt",
        "\"",
        "@",
        "t",
    ];
    let (characters, mut imported) = (MODEL.chars().collect::<Vec<char>>(), 0);
    for seed in 0..3000 {
        let pick = |salt: usize, count: usize| (scattered(seed * 16 + salt) * count as f64) as usize;
        let mut text = characters.clone();
        for edit in 0..=pick(0, 3) {
            let at = pick(1 + edit, text.len());
            text.splice(at..text.len().min(at + pick(5 + edit, 4)), pieces[pick(9 + edit, pieces.len())].chars());
        }
        match import("model.ode", "model", text.into_iter().collect()) {
            Ok(_) => imported += 1,
            Err(error) => assert!(error.to_string().contains("model.ode")),
        }
    }
    assert!((100..2900).contains(&imported), "{imported} were imported");
}
