//! Finds every process that the keeper's program has started, however far down.

use rustix::process::{Pid, Signal, getpid, kill_process, kill_process_group, test_kill_process_group};

/// The descendants of this process, and the members of the program's process group.
pub struct Tree {
    group: Option<Pid>,
}

/// A line of the system's table of processes.
struct Process {
    pid: i32,
    parent: i32,
    group: i32,
}

impl Tree {
    /// `group` is the program's process group, unless the program shares one with processes that are not its own.
    pub fn new(group: Option<Pid>) -> Self {
        Self { group }
    }

    /// Makes this process the parent of each descendant whose own parent ends, so that even a daemon stays in the tree.
    /// Only Linux can do that.
    pub fn adopt_orphans() {
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_child_subreaper(Some(getpid()));
    }

    pub fn group(&self) -> Option<Pid> {
        self.group
    }

    pub fn is_alive(&self) -> bool {
        self.group.is_some_and(|group| test_kill_process_group(group).is_ok()) || !descendants().is_empty()
    }

    /// Sends the signal once to each process.
    pub fn signal(&self, signal: Signal) {
        let outside_group = descendants().into_iter().filter(|process| Pid::from_raw(process.group) != self.group);
        for pid in outside_group.filter_map(|process| Pid::from_raw(process.pid)) {
            let _ = kill_process(pid, signal);
        }
        if let Some(group) = self.group {
            let _ = kill_process_group(group, signal);
        }
    }
}

fn descendants() -> Vec<Process> {
    let (mut others, mut found) = (all_processes(), Vec::new());
    let mut parents = vec![getpid().as_raw_nonzero().get()];
    while let Some(parent) = parents.pop() {
        for child in others.extract_if(.., |process| process.parent == parent) {
            parents.push(child.pid);
            found.push(child);
        }
    }
    found
}

#[cfg(target_os = "linux")]
fn all_processes() -> Vec<Process> {
    let read = |entry: std::fs::DirEntry| {
        let pid = entry.file_name().to_str()?.parse().ok()?;
        // The file reads "PID (NAME) STATE PARENT GROUP …", and the name may hold any bytes.
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace().skip(1);
        Some(Process { pid, parent: fields.next()?.parse().ok()?, group: fields.next()?.parse().ok()? })
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

#[cfg(not(target_os = "linux"))]
fn all_processes() -> Vec<Process> {
    use std::process::{Command, Stdio};

    let columns = ["-A", "-o", "pid=", "-o", "ppid=", "-o", "pgid="];
    let Ok(ps) = Command::new("/bin/ps").args(columns).stdout(Stdio::piped()).spawn() else { return Vec::new() };
    let own_pid = i64::from(ps.id());
    let table = ps.wait_with_output().map(|output| output.stdout).unwrap_or_default();
    let read = |line: &str| {
        let mut fields = line.split_whitespace().map(|field| field.parse().ok());
        Some(Process { pid: fields.next()??, parent: fields.next()??, group: fields.next()?? })
    };
    let table = String::from_utf8_lossy(&table);
    table.lines().filter_map(read).filter(|process| i64::from(process.pid) != own_pid).collect()
}
