//! The protocol's frames. Reading recovers from a broken one, where `lsp_server`'s own gives up.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message, Notification};
use serde_json::{Value, json};

use crate::source::MAX_FILE_BYTES;

/// The content of the next frame, or `None` at the end. Whatever is not a frame is skipped.
pub fn read_frame(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let (mut length, mut line) = (None, Vec::new());
    loop {
        line.clear();
        input.read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
        let header = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = header.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok().filter(|length| *length <= 2 * MAX_FILE_BYTES);
        } else if let Some(length) = length.filter(|_| header.trim().is_empty()) {
            let mut content = Vec::new();
            return input.take(length).read_to_end(&mut content).ok().map(|_| content);
        }
    }
}

/// Why a request has no result.
pub struct Refusal(pub ErrorCode, pub String);

impl Refusal {
    pub fn invalid() -> Self {
        Self(ErrorCode::InvalidParams, "a parameter is missing or has the wrong type".into())
    }

    pub fn failed(why: impl Into<String>) -> Self {
        Self(ErrorCode::RequestFailed, why.into())
    }
}

/// The id is passed through as it came, so it may also be `null`.
pub fn respond(id: &Value, result: Result<Value, Refusal>) {
    let content = match result {
        Ok(result) => json!({"jsonrpc": "2.0", "id": id, "result": result}),
        Err(Refusal(code, message)) => {
            json!({"jsonrpc": "2.0", "id": id, "error": {"code": code as i32, "message": message}})
        }
    };
    let (content, mut output) = (content.to_string(), io::stdout().lock());
    // If the editor has gone, the end of the input follows.
    let _ = write!(output, "Content-Length: {}\r\n\r\n{content}", content.len()).and_then(|()| output.flush());
}

pub fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub fn notify(method: &str, params: Value) {
    send(Notification { method: method.into(), params });
}
