//! Starts a headless browser on a new profile, and sees to it that neither outlives the check.

use std::{
    fs::{self, File},
    io,
    path::Path,
    process::{Child, Command, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use mockidp_text as text;
use parking_lot::Mutex;
use serde_json::json;

use super::{
    blank::Spares,
    connection::{Connection, text_of},
    pop_ups,
};

/// Runs the browser with the shell's input and output as descriptors 3 and 4, where `--remote-debugging-pipe` wants
/// them. The browser exits when that pipe closes, so this removes the profile (`$0`) even if the check is killed.
/// Last, it ends the browser's helpers, which are in its process group.
const KEEPER: &str = r#""$@" 3<&0 4>&1 </dev/null >/dev/null
exec </dev/null >/dev/null 2>&1
trap '' TERM
kill -s TERM 0
rm -rf -- "$0"; sleep 0.2; rm -rf -- "$0"
kill -s KILL 0"#;
const FLAGS: [&str; 23] = [
    "--headless",
    "--remote-debugging-pipe",
    "--no-startup-window",
    "--no-first-run",
    "--no-default-browser-check",
    "--no-proxy-server",
    "--no-pings",
    "--password-store=basic",
    "--use-mock-keychain",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    "--disable-sync",
    "--disable-breakpad",
    "--disable-component-update",
    "--disable-background-networking",
    "--disable-background-timer-throttling",
    "--disable-renderer-backgrounding",
    "--disable-backgrounding-occluded-windows",
    "--disable-auto-reload",
    // A frame of another site then belongs to its tab's session. The rules for cookies stay the same.
    "--disable-site-isolation-trials",
    // The tab checks the certificate of each host that is not on this machine itself, with `--ca-cert`.
    "--ignore-certificate-errors",
    "--disable-features=LocalNetworkAccessChecks,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,BackForwardCache,\
     RenderDocument,ProactivelySwapBrowsingInstance,SpareRendererForSitePerProcess,IsolateSandboxedIframes,\
     OriginKeyedProcessesByDefault,Prerender2,Translate,MediaRouter,OptimizationHints,AutofillServerCommunication,\
     WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton",
];
/// The browser makes a socket two levels below `TMPDIR`, and a socket's path may have about 100 bytes.
const LONGEST_TMPDIR: usize = 50;
/// The oldest browser in which tabs that are not drawn have been tested.
const FIRST_WITH_UNDRAWN_TABS: u32 = 156;
const EXIT_PATIENCE: Duration = Duration::from_secs(10);

/// Builds differ in their default, so it is always set.
#[derive(Clone, Copy)]
pub enum ThirdPartyCookies {
    Allowed = 0,
    Blocked = 1,
}

pub struct Browser {
    pub connection: Arc<Connection>,
    pub spares: Spares,
    keeper: Mutex<Child>,
    profile: tempfile::TempDir,
}

impl Browser {
    /// `host_rules` says which names resolve, in the form of `--host-resolver-rules`.
    pub async fn start(program: &Path, host_rules: &str, cookies: ThirdPartyCookies) -> Result<Self, String> {
        let name = text::quoted(&program.to_string_lossy());
        let (browser, log) = Self::spawn(program, host_rules, cookies)
            .map_err(|error| format!("cannot start the browser {name}: {error}"))?;
        if let Err(cause) = pop_ups::block(&browser.connection).await {
            browser.close().await;
            return Err(format!(
                "{name} did not start as Chromium, Chrome or Edge does: {cause}. {}Name another with --browser-path",
                last_words(log)
            ));
        }
        Ok(browser)
    }

    /// Returns the browser, and the file that gets its standard error.
    fn spawn(program: &Path, host_rules: &str, cookies: ThirdPartyCookies) -> io::Result<(Self, File)> {
        let profile = tempfile::Builder::new().prefix("mockidp-browser-").tempdir()?;
        let folder = profile.path();
        fs::create_dir(folder.join("Default"))?;
        let preferences = json!({
            "profile": { "cookie_controls_mode": cookies as u8 },
            "net": { "network_prediction_options": 2 },
        });
        fs::write(folder.join("Default/Preferences"), preferences.to_string())?;
        let log = tempfile::tempfile()?;

        let mut command = Command::new("/bin/sh");
        command.args(["-c", KEEPER]).arg(folder).arg(program).args(FLAGS);
        command.arg(format!("--user-data-dir={}", folder.display())).arg(format!("--host-resolver-rules={host_rules}"));
        command.env("XDG_CONFIG_HOME", folder).env("BREAKPAD_DUMP_LOCATION", folder);
        if folder.as_os_str().len() <= LONGEST_TMPDIR {
            command.env("TMPDIR", folder);
        }
        prepare_for_platform(&mut command, folder)?;
        let mut keeper = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn()?;
        let (input, output) = keeper.stdin.take().zip(keeper.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let connection = Arc::new(Connection::new(input, output));
        Ok((Self { connection, spares: Spares::default(), keeper: Mutex::new(keeper), profile }, log))
    }

    /// The profile's folder, which is removed with the browser.
    pub fn folder(&self) -> &Path {
        self.profile.path()
    }

    /// Returns whether the browser can now make tabs that are not drawn. It needs an ordinary tab to stay open for that.
    pub async fn allow_undrawn_tabs(&self) -> bool {
        let version = self.connection.call(None, "Browser.getVersion", json!({})).await.unwrap_or_default();
        // The product reads like "Chrome/156.0.1.2".
        let major = text_of(&version["product"]).split(['/', '.']).nth(1).and_then(|major| major.parse::<u32>().ok());
        major.is_some_and(|major| major >= FIRST_WITH_UNDRAWN_TABS)
            && self.connection.call(None, "Target.createTarget", json!({ "url": "about:blank" })).await.is_ok()
    }

    /// Returns when the browser and its profile are gone.
    pub async fn close(&self) {
        self.connection.close();
        let began = Instant::now();
        while matches!(self.keeper.lock().try_wait(), Ok(None)) {
            if began.elapsed() > EXIT_PATIENCE {
                self.kill();
                break;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        let _ = fs::remove_dir_all(self.profile.path());
    }

    fn kill(&self) {
        let mut keeper = self.keeper.lock();
        let _ = Command::new("/bin/sh").args(["-c", r#"kill -s KILL -- "-$0""#, &keeper.id().to_string()]).status();
        let _ = keeper.kill().and_then(|()| keeper.wait());
    }
}

#[cfg(unix)]
fn prepare_for_platform(command: &mut Command, profile: &Path) -> io::Result<()> {
    use std::os::unix::{fs::MetadataExt, process::CommandExt};
    // In a group of its own, the keeper does not get the terminal's Ctrl-C.
    command.process_group(0);
    // The sandbox refuses to run as root, who then owns the folder that was just made.
    if fs::metadata(profile)?.uid() == 0 {
        command.arg("--no-sandbox");
    }
    Ok(())
}

/// `find::browser` has already told the user that there is none to run.
#[cfg(not(unix))]
fn prepare_for_platform(_: &mut Command, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

fn last_words(mut log: File) -> String {
    let _ = io::Seek::rewind(&mut log);
    let log = io::read_to_string(log).unwrap_or_default();
    let line = log.lines().find(|line| line.contains("FATAL")).or(log.lines().rfind(|line| !line.trim().is_empty()));
    line.map(|line| format!("It said: {}. ", text::shortened(&text::printable(line), 400))).unwrap_or_default()
}
