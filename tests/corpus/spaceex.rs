//! Every public model imports, or is refused for the cause in `refusals.tsv`, and its import is the same automaton.

use std::path::{Path, PathBuf};

use crate::support::{Run, Scratch, path};

pub fn models() -> Vec<PathBuf> {
    let folders =
        ["benchmarks", "wild"].map(|group| std::fs::read_dir(path(&format!("../shared/corpus/{group}"))).unwrap());
    let mut models: Vec<_> = folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    models.sort();
    models
}

/// The command that refuses a model, and the code that it gives.
fn refusal(model: &Path) -> Option<(&'static str, &'static str)> {
    let mut rows = include_str!("refusals.tsv").lines().map(|row| row.split('\t').collect::<Vec<_>>());
    rows.find(|row| model.ends_with(row[0])).map(|row| (row[1], row[2]))
}

#[track_caller]
fn assert_refused(run: Run, code: &str, model: &Path) {
    let located = ["model.xml:", "model.cfg:"].iter().any(|file| run.err.contains(file));
    assert!(run.status == 2 && run.err.contains(code) && located, "{model:?}: {}", run.err);
}

#[test]
#[ignore = "needs ../shared/corpus"]
fn models_import_and_their_imports_check() {
    let (models, mut imported) = (models(), 0);
    for model in &models {
        let (scratch, xml) = (Scratch::new(), model.join("model.xml").display().to_string());
        let run = scratch.hyb(&["import", &xml, "-o", "import.hyb"]);
        if let Some(("import", code)) = refusal(model) {
            assert_refused(run, code, model);
            continue;
        }
        assert_eq!(run.status, 0, "{model:?}: {}", run.err);
        imported += 1;
        scratch.hyb(&["fmt", "--check", "import.hyb"]).expect(0);
        match refusal(model) {
            Some((command, code)) => assert_refused(scratch.hyb(&[command, &xml]), code, model),
            None => assert_eq!(scratch.hyb(&["check", "import.hyb"]).status, 0, "{model:?}"),
        }
    }
    assert!(100 * imported >= 95 * models.len(), "{imported} of {}", models.len());
}

/// Models of more than 300 flat locations take minutes together. `HYB_MAX_LOCATIONS=10000` includes them.
#[test]
#[ignore = "needs ../shared/corpus"]
fn the_xml_its_import_and_our_own_output_compile_alike() {
    let (limit, mut compared) = (std::env::var("HYB_MAX_LOCATIONS").unwrap_or("300".into()), 0);
    for model in models().iter().filter(|model| model.join("model.cfg").exists() && refusal(model).is_none()) {
        let (scratch, xml) = (Scratch::new(), model.join("model.xml").display().to_string());
        let run = scratch.hyb(&["compile", &xml, "--max-locations", &limit, "-o", "direct.xml"]);
        if run.status == 2 && ["E0702", "E0703"].iter().any(|limit| run.err.contains(limit)) {
            continue;
        }
        run.expect(0);
        scratch.hyb(&["import", &xml, "-o", "import.hyb"]).expect(0);
        scratch.hyb(&["compile", "import.hyb", "-o", "imported.xml"]).expect(0);
        scratch.hyb(&["compile", "direct.xml", "-o", "again.xml"]).expect(0);
        for extension in ["xml", "cfg"] {
            let [direct, imported, again] =
                ["direct", "imported", "again"].map(|stem| scratch.read(&format!("{stem}.{extension}")));
            // The import breaks the long lines of a note.
            assert!(direct.split_whitespace().eq(imported.split_whitespace()), "{model:?}: the import differs");
            assert!(direct == again, "{model:?}: compiling again differs");
        }
        compared += 1;
    }
    assert!(compared >= 120, "{compared}");
}
