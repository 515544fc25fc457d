//! The keeper: a second mockidp process that stands between mockidp and the user's program.
//!
//! A process that gets `kill -9` can stop nothing. So the keeper starts the program, watches that mockidp is still its
//! parent, and stops all that the program started when either has ended. It exits with the program's status.

use std::{
    env,
    ffi::OsString,
    fs, future,
    io::{self, Write},
    os::unix::process::{CommandExt, ExitStatusExt},
    path::PathBuf,
    process::{Command, ExitCode, ExitStatus},
    task::Poll,
    time::{Duration, Instant},
};

use clap::Parser;
use mockidp_core::text;
use rustix::process::{Pid, Signal, WaitOptions, getppid, kill_process, kill_process_group, wait};
use tokio::signal::unix::{self, SignalKind};

use super::{status_number, tree::Tree};
use crate::process::runtime;

/// The first argument that makes mockidp a keeper.
pub const COMMAND: &str = "internal-keeper";
pub const PASSED_ON: [Signal; 6] = [Signal::INT, Signal::QUIT, Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2];
/// Tells the keeper to stop everything.
pub const STOP: Signal = Signal::ALARM;

/// These go to the program's whole group, as from a terminal. The others, which often mean "reload", go to it alone.
const FOR_THE_GROUP: [Signal; 3] = [Signal::INT, Signal::QUIT, Signal::TERM];
const PARENT_POLL: Duration = Duration::from_millis(100);
/// How long processes get between `SIGTERM` and `SIGKILL`.
const GRACE: Duration = Duration::from_secs(3);

#[derive(Parser)]
struct Orders {
    /// The process id of mockidp.
    #[arg(long)]
    parent: i32,
    /// The folder to remove at the end.
    #[arg(long)]
    files: PathBuf,
    /// The process group for the program to join. Left out, the program gets one of its own.
    #[arg(long)]
    group: Option<i32>,
    /// After status 0, go on for as long as anything that the program started is running.
    #[arg(long)]
    linger: bool,
    #[arg(last = true, required = true)]
    words: Vec<OsString>,
}

struct Kept {
    program: Pid,
    status: Option<i32>,
    tree: Tree,
}

/// Signals whose usual effect has been taken over.
pub struct Watched(Vec<(Signal, unix::Signal)>);

/// Does the keeper's work, if this process was started as a keeper.
pub fn run_if_asked() -> Option<ExitCode> {
    env::args_os().nth(1).filter(|first| first == COMMAND)?;
    let orders = Orders::parse_from(env::args_os().skip(1));
    let outcome = runtime().map_err(|error| error.0).and_then(|runtime| runtime.block_on(keep(&orders)));
    let _ = fs::remove_dir_all(&orders.files);
    let status = outcome.unwrap_or_else(|cause| {
        let _ = writeln!(io::stderr(), "error: {cause}");
        2
    });
    Some(ExitCode::from(u8::try_from(status).unwrap_or(2)))
}

async fn keep(orders: &Orders) -> Result<i32, String> {
    // On Linux this renames the keeper, so that `killall -9 mockidp` spares it.
    let _ = fs::write("/proc/self/comm", "app-keeper");
    let signals = Watched::new(&[&PASSED_ON[..], &[STOP, Signal::CHILD]].concat());
    let mut signals = signals.map_err(|error| format!("cannot listen for signals: {error}"))?;
    let mut kept = Kept::start(orders)?;
    while Pid::as_raw(getppid()) == orders.parent {
        kept.reap();
        if kept.status.is_some_and(|status| !(orders.linger && status == 0 && kept.tree.is_alive())) {
            break;
        }
        match tokio::time::timeout(PARENT_POLL, signals.next()).await {
            Ok(STOP) => break,
            Ok(Signal::CHILD) | Err(_) => {}
            Ok(signal) => kept.pass_on(signal),
        }
    }
    kept.stop_all();
    Ok(kept.status.unwrap_or(2))
}

impl Kept {
    fn start(orders: &Orders) -> Result<Self, String> {
        Tree::adopt_orphans();
        let started =
            Command::new(&orders.words[0]).args(&orders.words[1..]).process_group(orders.group.unwrap_or(0)).spawn();
        let program = Pid::from_child(&started.map_err(|error| {
            let name = text::quoted(&orders.words[0].to_string_lossy());
            format!("cannot run {name}: {error}. Give a program and its arguments as separate words, after --")
        })?);
        Ok(Self { program, status: None, tree: Tree::new(orders.group.is_none().then_some(program)) })
    }

    fn pass_on(&self, signal: Signal) {
        let _ = match self.tree.group().filter(|_| FOR_THE_GROUP.contains(&signal)) {
            Some(group) => kill_process_group(group, signal),
            None if self.status.is_none() => kill_process(self.program, signal),
            None => Ok(()),
        };
    }

    /// Collects every child that has ended, since an orphan that the keeper adopted would otherwise stay a zombie.
    fn reap(&mut self) {
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            if pid == self.program {
                self.status.get_or_insert(status_number(ExitStatus::from_raw(status.as_raw())));
            }
        }
    }

    /// Returns once all have ended, or once it is clear that some cannot be killed, as another user's cannot.
    fn stop_all(&mut self) {
        self.tree.signal(Signal::TERM);
        let began = Instant::now();
        while self.tree.is_alive() && began.elapsed() < 2 * GRACE {
            if began.elapsed() > GRACE {
                self.tree.signal(Signal::KILL);
            }
            std::thread::sleep(Duration::from_millis(10));
            self.reap();
        }
    }
}

impl Watched {
    pub fn new(signals: &[Signal]) -> io::Result<Self> {
        let watch = |signal: &Signal| Ok((*signal, unix::signal(SignalKind::from_raw(signal.as_raw()))?));
        signals
            .iter()
            .filter(|signal| **signal != Signal::HUP || !is_under_nohup())
            .map(watch)
            .collect::<io::Result<_>>()
            .map(Self)
    }

    pub async fn next(&mut self) -> Signal {
        future::poll_fn(|context| {
            let came =
                self.0.iter_mut().find_map(|(signal, stream)| stream.poll_recv(context).is_ready().then_some(*signal));
            came.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// Whether `SIGHUP` is ignored. Left so, the program inherits that. Only Linux tells a process without `unsafe`.
fn is_under_nohup() -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // The lowest bit stands for signal 1, which is SIGHUP.
    ignored.is_some_and(|mask| mask & 1 == 1)
}
