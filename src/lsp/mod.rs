//! The language server, on standard input and output.
//!
//! One thread reads messages, one checks documents, and this one answers requests. Requests need
//! only the syntax tree, so a slow check never holds them up, and a check that an edit has made
//! stale is dropped.

mod checking;
mod completion;
mod describe;
mod index;
mod navigation;
mod places;
mod position;
mod server;
mod symbols;
mod transport;
mod workspace;

use std::sync::mpsc;

use checking::Findings;
use server::Server;

enum Event {
    Message(serde_json::Value),
    /// A frame that is not JSON.
    Garbled(String),
    Checked(Findings),
    Closed,
}

/// Serves until `exit` or the end of the input. True if `shutdown` came first.
pub fn serve() -> std::io::Result<bool> {
    let (sender, events) = mpsc::channel();
    let results = sender.clone();
    let checker = checking::Checker::start(move |findings| drop(results.send(Event::Checked(findings))))?;
    std::thread::Builder::new().spawn(move || {
        let mut input = std::io::stdin().lock();
        while let Some(frame) = transport::read_frame(&mut input) {
            let event =
                serde_json::from_slice(&frame).map_or_else(|error| Event::Garbled(error.to_string()), Event::Message);
            drop(sender.send(event));
        }
        drop(sender.send(Event::Closed));
    })?;
    let mut server = Server::new(checker);
    loop {
        // Edits that have piled up are all taken in before anything is checked.
        let event = events.try_recv().ok().or_else(|| {
            server.idle();
            events.recv_timeout(server.patience()).ok()
        });
        let goes_on = match event {
            Some(Event::Message(message)) => server.receive(message),
            Some(Event::Garbled(why)) => server.refuse(&why),
            Some(Event::Checked(findings)) => server.take(findings),
            Some(Event::Closed) => false,
            None => true,
        };
        if !goes_on {
            return Ok(server.is_shut_down());
        }
    }
}
