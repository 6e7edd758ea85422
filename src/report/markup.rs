//! Users' text inside SVG and HTML.

/// The text with everything that markup would read escaped, and with no character that XML forbids.
pub fn escape(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() && c != '\n' || matches!(c, '\u{FFFE}' | '\u{FFFF}'), " ");
    quick_xml::escape::escape(printable).into_owned()
}

/// The opening tag of a picture, and its white ground.
pub fn svg_head(width: f64, height: f64, font: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"{font}\" font-size=\"12\" fill=\"#1c2430\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    )
}
