//! Files read alike however they were saved, and pasted characters work or are named.

use crate::support::{Run, Scratch};

/// The greatest value of `é` is 2.
const HYB: &str = "/// Décrit à 20 °C.
system S(k = 1) {
    output é; // An output.
    init é = 0;
    flow é' = 3 - k;
    invariant é <= 2;
    assert a: always é <= 2;
}
";
const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<sspaceex>
    <component id="s">
        <note>Décrit à
20 °C.</note>
        <param name="é" type="real"/>
        <location id="1" name="l"><invariant>2 >= é</invariant><flow>é' == 3 - 1</flow></location>
    </component>
</sspaceex>
"#;
const CFG: &str = "system = \"s\" # Le système.\ninitially = é == 3 - 3\ntime-horizon = 5\nforbidden = \"é >= 3\"\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{FEFF}{text}");
    vec![
        marked.clone().into(),
        format!("\u{FEFF}{marked}").into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().map(|character| character as u8).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replacen('\n', "\r", 1).into(),
        text.replace("    ", "\t").replace(" = ", "\t=\t").into(),
        text.trim_end().into(),
        format!("\n  {text}\n\n").into(),
    ]
}

fn hyb(text: impl AsRef<[u8]>, options: &[&str]) -> Run {
    Scratch::new().with("m.hyb", text).hyb(&[&["reach", "m.hyb"], options].concat())
}

fn spaceex(xml: impl AsRef<[u8]>, cfg: impl AsRef<[u8]>) -> Run {
    Scratch::new().with("m.xml", xml).with("m.cfg", cfg).hyb(&["import", "m.xml"])
}

#[track_caller]
fn reaches_two(run: Run) {
    assert_eq!((&*run.out, &*run.err), ("For all time:\n  é  in [0, 2]\n", ""));
}

#[test]
fn hyb_reads_alike_in_every_form() {
    forms(HYB).into_iter().for_each(|form| reaches_two(hyb(form, &[])));
}

#[test]
fn xml_and_cfg_read_alike_in_every_form() {
    let clean = spaceex(XML, CFG).expect(0).out;
    assert!(clean.contains("/// Décrit à\n/// 20 °C.\n") && clean.contains("never é >= 3"), "{clean}");
    for (xml, cfg) in forms(XML).into_iter().zip(forms(CFG)) {
        let run = spaceex(xml, cfg);
        assert_eq!((&*run.out, &*run.err), (&*clean, ""));
    }
}

#[test]
fn an_error_has_the_same_place_in_every_form() {
    for form in &forms(&HYB.replace("3 - k", "3 - q"))[..10] {
        let run = Scratch::new().with("m.hyb", form).hyb(&["check", "--format=short", "m.hyb"]);
        assert!(run.out.starts_with("m.hyb:5:19: "), "{run:?}");
    }
}

#[test]
fn what_is_no_text_is_said_to_be_none() {
    let utf32: Vec<_> = "\u{FEFF}system".chars().flat_map(|character| u32::from(character).to_le_bytes()).collect();
    hyb(utf32, &[]).refuses("save it as UTF-8");
}

#[test]
fn mathematical_signs_work_in_hyb_and_in_options() {
    let pasted = HYB.replace(" - ", " − ").replace("<=", "≤").replace('\'', "’").replace(" = ", "\u{A0}=\u{202F}");
    reaches_two(hyb(pasted, &["--set", "k\u{A0}=−1"]));
    Scratch::model(HYB).hyb(&["verify", "model.hyb", "--assert", "always\u{A0}−1 ≤ 2 × é"]).expect(0);
}

#[test]
fn other_pasted_characters_are_named() {
    for (character, name) in [("–", "U+2013"), ("÷", "U+00F7"), ("“", "U+201C"), ("\u{2060}", "U+2060")] {
        hyb(HYB.replace(" - ", &format!(" {character} ")), &[]).refuses(name);
        hyb(HYB, &["--set", &format!("k={character}1")]).refuses(name);
    }
    hyb(HYB.replace("- k", "- k²"), &[]).refuses("write `^2`");
    hyb(HYB, &["--horizon", "−1"]).refuses("'−1'");
    hyb(HYB, &["–set", "k=1"]).refuses("'–set'");
}

#[test]
fn spaceex_names_each_pasted_character() {
    let cases = [(" - ", " − ", "U+2212"), (">=", "≥", "write `>=`"), ("==", "\u{200B}==", "U+200B")];
    for (plain, pasted, words) in cases.into_iter().chain([("\"s\"", "“s”", "U+201C")]) {
        spaceex(XML.replace(plain, pasted), CFG).refuses(words);
        spaceex(XML, CFG.replace(plain, pasted)).refuses(words);
    }
    spaceex(XML.replace('\'', "’"), CFG).refuses("U+2019");
    spaceex(XML, CFG.replace("time-", "time–")).refuses("U+2013");
    spaceex(XML, CFG.replace("= 5", "= −1")).refuses("U+2212");
    let spaced = spaceex(XML.replace(" - ", "\u{A0}-\u{A0}"), CFG.replace(' ', "\u{A0}")).expect(0);
    assert_eq!(spaced.out, spaceex(XML, CFG).out);
}

#[test]
fn formatting_keeps_the_bytes_of_a_code_page() {
    // The comment is Cyrillic in Windows-1251.
    let scratch = Scratch::new().with("m.hyb", b"const a=1; // \xE1\xE0\xEA");
    scratch.hyb(&["fmt", "m.hyb"]).expect(0);
    assert_eq!(std::fs::read(scratch.path("m.hyb")).unwrap(), b"const a = 1; // \xE1\xE0\xEA\n");
}
