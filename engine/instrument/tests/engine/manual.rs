//! The manual's examples build, and its lists are those of the code.

use std::fs;

use fipple_instrument::{Script, Settings, build};

use crate::repository;

#[test]
fn every_example_builds_without_a_warning() {
    let pages = fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([repository().join("README.md")]);
    let mut count = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        for block in fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            if let Some((language @ ("fip" | "ks" | "ksp" | "mmm"), text)) = block.split_once('\n')
            {
                assert_eq!(
                    build(&Script::new(&format!("example.{language}"), text), &Settings::default())
                        .diagnostics,
                    [],
                    "{}",
                    page.display()
                );
                count += 1;
            }
        }
    }
    assert!(count >= 8);
}

#[test]
fn the_list_of_built_ins_is_made_from_the_table() {
    let row = |builtin: &fipple_ksp::Builtin| {
        let names: Vec<&str> = builtin.allowed.iter().map(|callback| callback.name()).collect();
        let allowed = match fipple_ksp::Callback::ALL.len() - names.len() {
            0 => "all".to_owned(),
            1 if !names.contains(&"init") => "not init".to_owned(),
            _ => names.join(", "),
        };
        format!("| `{}` | {allowed} | {} |\n", builtin.signature(), builtin.help)
    };
    let page = "# KSP built-ins\n\nThis page is made from the compiler's own table. A command that is not here gets an error.\n\n\
        | Name | Callbacks | What it does |\n|---|---|---|\n"
        .to_owned()
        + &fipple_ksp::BUILTINS.iter().map(row).collect::<String>();
    let path = repository().join("docs/ksp-built-ins.md");
    if std::env::var_os("FIPPLE_UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == page,
        "the page is stale: run the tests with FIPPLE_UPDATE_DOCS=1"
    );
}

#[test]
fn every_library_function_is_in_the_manual() {
    let library =
        fs::read_to_string(repository().join("engine/signal/library/standard.mmm")).unwrap();
    let page = fs::read_to_string(repository().join("docs/signal.md")).unwrap();
    let signatures: Vec<&str> = library
        .lines()
        .filter_map(|line| line.strip_prefix("fn ")?.split(" {").next())
        .filter(|name| !name.starts_with('_'))
        .collect();
    assert!(signatures.len() > 10);
    signatures
        .iter()
        .for_each(|signature| assert!(page.contains(&format!("`{signature}`")), "{signature}"));
}
