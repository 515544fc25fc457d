//! What the commands need from the process: standard output, a runtime and signals.

use std::io::{self, Write};

use mockidp_server::Error;
use tokio::sync::Notify;

static STDIN_CLOSED: Notify = Notify::const_new();

/// Writes to standard output.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    check_printed(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

/// Turns a failure to write to standard output into an error. A reader that has gone, as `head` does, is none.
pub fn check_printed(outcome: io::Result<()>) -> Result<(), Error> {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn runtime() -> Result<tokio::runtime::Runtime, Error> {
    Ok(tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| format!("cannot start a runtime: {error}"))?)
}

/// Makes the end of standard input one more cause for [`stop_signal`].
pub fn stop_when_stdin_closes() {
    std::thread::spawn(|| {
        // An error also means that nobody holds the other end.
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        STDIN_CLOSED.notify_one();
    });
}

/// Takes over Ctrl-C and `SIGTERM`. The future ends when the command should stop.
pub fn stop_signal() -> Result<impl Future<Output = ()>, Error> {
    let signal = system_signal()?;
    Ok(async {
        tokio::select! {
            () = signal => {}
            () = STDIN_CLOSED.notified() => {}
        }
    })
}

#[cfg(unix)]
fn system_signal() -> Result<impl Future<Output = ()>, Error> {
    use tokio::signal::unix::{SignalKind, signal};
    let listen = |kind| signal(kind).map_err(|error| format!("cannot listen for signals: {error}"));
    let (mut terminate, mut interrupt) = (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn system_signal() -> Result<impl Future<Output = ()>, Error> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

/// Under a limit on address space (`ulimit -v`), starts the process again with one memory arena.
///
/// glibc otherwise reserves 64 MiB for each thread, and the limit is reached long before that much memory is in use.
/// Only a variable that is set before the start can change this.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn fit_address_space_limit() {
    use std::{env, os::unix::process::CommandExt, process::Command};

    const ARENAS: &str = "MALLOC_ARENA_MAX";
    let is_limited = rlimit::Resource::AS.get_soft().is_ok_and(|limit| limit != rlimit::INFINITY);
    if let Ok(program) = env::current_exe()
        && is_limited
        && env::var_os(ARENAS).is_none()
    {
        // `exec` returns only if it fails, and the process then goes on as it is.
        let _ = Command::new(program).args(env::args_os().skip(1)).env(ARENAS, "1").exec();
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn fit_address_space_limit() {}
