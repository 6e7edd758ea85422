//! An editor's end of the protocol, over the real process's standard input and output.

use std::io::{BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::Scratch;

pub struct Client {
    pub folder: Scratch,
    pub server: Child,
    input: ChildStdin,
    messages: Receiver<Value>,
    /// Notifications that came while a response was awaited.
    backlog: Vec<Value>,
    counter: i64,
}

/// The position of an offset.
pub fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({"line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count()})
}

fn offset(text: &str, position: &Value) -> usize {
    (0..=text.len()).find(|at| text.is_char_boundary(*at) && self::position(text, *at) == *position).unwrap()
}

/// The text that a range covers.
pub fn covered<'t>(text: &'t str, range: &Value) -> &'t str {
    &text[offset(text, &range["start"])..offset(text, &range["end"])]
}

pub fn apply(text: &str, edits: &Value) -> String {
    let mut result = text.to_string();
    for edit in edits.as_array().unwrap().iter().rev() {
        result.replace_range(
            offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]),
            edit["newText"].as_str().unwrap(),
        );
    }
    result
}

impl Client {
    pub fn start(folder: Scratch) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hyb"));
        let mut server = command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, input) = (BufReader::new(server.stdout.take().unwrap()), server.stdin.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while std::io::BufRead::read_line(&mut output, &mut header).is_ok_and(|count| count > 0) {
                if let Some(length) =
                    header.strip_suffix("\r\n\r\n").and_then(|header| header.strip_prefix("Content-Length: "))
                {
                    let mut content = vec![0; length.parse().unwrap()];
                    std::io::Read::read_exact(&mut output, &mut content).unwrap();
                    let _ = sender.send(serde_json::from_slice(&content).unwrap());
                    header.clear();
                }
            }
        });
        let mut client = Self { folder, server, input, messages, backlog: Vec::new(), counter: 0 };
        let started = client.request("initialize", json!({"rootUri": client.uri(""), "capabilities": {}}));
        assert_eq!(started["result"]["serverInfo"]["name"], "hyb");
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display()).replace(' ', "%20")
    }

    pub fn raw(&mut self, bytes: &str) {
        self.input.write_all(bytes.as_bytes()).unwrap();
    }

    pub fn frame(&mut self, content: &str) {
        self.raw(&format!("Content-Length: {}\r\n\r\n{content}", content.len()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.frame(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The first message that passes the test.
    #[track_caller]
    pub fn wait(&mut self, test: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.backlog.iter().position(&test) {
                return self.backlog.remove(at);
            }
            self.backlog.push(
                self.messages
                    .recv_timeout(Duration::from_secs(60))
                    .unwrap_or_else(|_| panic!("only got {:?}", self.backlog)),
            );
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.frame(&json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string());
        self.wait(|message| message["id"] == id)
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": self.uri(name), "languageId": "hyb", "version": 0, "text": text}}),
        );
    }

    /// Replaces a range, or with `null` the whole text, and gives the new version.
    pub fn edit(&mut self, name: &str, range: Value, text: &str) -> i64 {
        self.counter += 1;
        let document = json!({"uri": self.uri(name), "version": self.counter});
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [{"range": range, "text": text}]}),
        );
        self.counter
    }

    /// Waits until a file has diagnostics with exactly these codes, and gives them.
    #[track_caller]
    pub fn expect(&mut self, name: &str, codes: &[&str]) -> Value {
        let uri = self.uri(name);
        let has_codes =
            |list: &Vec<Value>| list.iter().map(|found| found["code"].as_str().unwrap_or("")).eq(codes.iter().copied());
        let found = self.wait(|message| {
            message["params"]["uri"] == uri && message["params"]["diagnostics"].as_array().is_some_and(has_codes)
        });
        self.backlog.retain(|message| message["params"]["uri"] != uri);
        found["params"]["diagnostics"].clone()
    }

    /// Opens a text, and asks at the place of the `$` in it.
    pub fn ask(&mut self, name: &str, marked: &str, method: &str, mut params: Value) -> Value {
        self.open(name, &marked.replace('$', ""));
        params["textDocument"] = json!({"uri": self.uri(name)});
        params["position"] = position(marked, marked.find('$').unwrap());
        self.request(&format!("textDocument/{method}"), params)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.input.write_all(b"Content-Length: 17\r\n\r\n{\"method\":\"exit\"}");
        let _ = self.server.wait();
    }
}
