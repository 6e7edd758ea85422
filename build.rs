//! Generates the parser, and the table of the pages that explain each diagnostic.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn Error>> {
    lalrpop::Configuration::new().set_in_dir("grammar").emit_rerun_directives(true).process()?;
    let mut pages = Vec::new();
    find_pages(Path::new("src"), &mut pages)?;
    pages.sort_by_key(|(code, _)| (code[1..].to_string(), code.clone()));
    // The table holds no absolute path, since a build folder may outlive the place of the sources.
    let entry = |(code, path): &(String, PathBuf)| {
        format!("({code:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?})))")
    };
    let entries: Vec<_> = pages.iter().map(entry).collect();
    fs::write(Path::new(&env::var("OUT_DIR")?).join("pages.rs"), format!("&[{}]", entries.join(",\n")))?;
    println!("cargo::rerun-if-changed=src");
    Ok(())
}

/// Collects each `codes/CODE.md` below a folder.
fn find_pages(folder: &Path, pages: &mut Vec<(String, PathBuf)>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            find_pages(&path, pages)?;
        } else if let Some(code) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md"))
            && folder.ends_with("codes")
        {
            pages.push((code.to_string(), path.clone()));
        }
    }
    Ok(())
}
