//! Writes the log from a thread of its own, so that a slow or absent reader never holds up a request.
//!
//! `tracing-appender` does much the same, but bounds its queue in lines, allocates the whole queue at the start, and
//! does not say in the log that it dropped lines. This backlog is bounded in bytes, and costs nothing while it is empty.

use std::{
    io::{self, IsTerminal, Write},
    thread,
    time::Duration,
};

use parking_lot::{Condvar, Mutex};
use tracing::Level;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

const BACKLOG_BYTES: usize = 4 << 20;
/// The writer pauses after each write, so that under load many lines leave in one write.
const PAUSE: Duration = Duration::from_millis(5);

static BACKLOG: Mutex<Backlog> = Mutex::new(Backlog { text: Vec::new(), dropped: 0, writing: false });
static CHANGED: Condvar = Condvar::new();

struct Backlog {
    text: Vec<u8>,
    dropped: usize,
    writing: bool,
}

struct Queue;

pub fn start(level: Level) {
    let lines = tracing_subscriber::fmt::layer().with_target(false).with_writer(|| Queue);
    let targets = Targets::new().with_target("mockidp", level).with_target(mockidp_server::CONFIG_LOG, Level::WARN);
    if tracing_subscriber::registry().with(lines).with(targets).try_init().is_ok() {
        thread::spawn(write_forever);
    }
}

/// Waits a moment for the backlog to be written.
pub fn flush() {
    CHANGED.wait_while_for(
        &mut BACKLOG.lock(),
        |backlog| backlog.writing || !backlog.text.is_empty(),
        Duration::from_millis(200),
    );
}

/// Whether to colour what goes to a stream (<https://no-color.org>).
pub fn colours(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn write_forever() {
    loop {
        let mut backlog = BACKLOG.lock();
        backlog.writing = false;
        CHANGED.notify_all();
        CHANGED.wait_while(&mut backlog, |backlog| backlog.text.is_empty());
        backlog.writing = true;
        let (mut text, dropped) = (std::mem::take(&mut backlog.text), std::mem::take(&mut backlog.dropped));
        drop(backlog);
        if dropped > 0 {
            let _ = writeln!(text, "{dropped} lines were dropped, as the log was not being read");
        }
        let _ = io::stderr().write_all(&text);
        thread::sleep(PAUSE);
    }
}

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut backlog = BACKLOG.lock();
        if backlog.text.len() < BACKLOG_BYTES {
            backlog.text.extend_from_slice(line);
        } else {
            backlog.dropped += 1;
        }
        CHANGED.notify_all();
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
