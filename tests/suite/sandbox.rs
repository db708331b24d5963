//! A scratch folder, and a shell in it that finds the commands under test.

use std::path::Path;
use std::process::{Command, Stdio};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const PAPER: &str = "A B E F\nA B C\nB C\nA D\n";

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// With `trips.txt` and its index, `trips.cinct`.
    pub fn with_index(lines: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("trips.txt", lines).ok("cinct-pack trips.txt -o trips.cinct");
        sandbox
    }

    /// With the town's drives matched and indexed.
    pub fn with_town() -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.ok("mapmatch $TOWN $DRIVES > trips.txt && cinct-pack trips.txt -o trips.cinct");
        sandbox
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Sandbox {
        std::fs::write(self.path().join(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path().join(name)).unwrap()
    }

    pub fn shell(&self, script: &str) -> Command {
        let commands = Path::new(env!("CARGO_BIN_EXE_mapmatch")).parent().unwrap();
        let mut shell = Command::new("bash");
        shell.args(["-o", "pipefail", "-c", script]).current_dir(self.path()).stdin(Stdio::null());
        shell.env("PATH", format!("{}:{}", commands.display(), std::env::var("PATH").unwrap()));
        shell.env("LC_ALL", "C").env("ROOT", ROOT).env("DATA", format!("{ROOT}/../shared/data"));
        shell.env("TOWN", format!("{ROOT}/testdata/town.osm.pbf")).env("DRIVES", format!("{ROOT}/testdata/drives.csv"));
        shell
    }

    pub fn run(&self, script: &str) -> Outcome {
        let output = self.shell(script).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!err.contains("panicked"), "{script}\n{err}");
        Outcome { status: output.status.code().unwrap_or(-1), out, err }
    }

    /// Runs a script that must succeed, and returns its output.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        let Outcome { status, out, err } = self.run(script);
        assert_eq!(status, 0, "{script}\n{err}\n{}", out.chars().take(2000).collect::<String>());
        out
    }

    /// Runs a script that must end with status 2, and with all of `words` on stderr.
    #[track_caller]
    pub fn fails(&self, script: &str, words: &[&str]) -> Outcome {
        let outcome = self.run(script);
        assert_eq!(outcome.status, 2, "{script}\n{}", outcome.err);
        assert!(words.iter().all(|word| outcome.err.contains(word)), "{script}\nwanted {words:?} in\n{}", outcome.err);
        outcome
    }

    /// Runs a script that prints a JSON value a line.
    #[track_caller]
    pub fn json(&self, script: &str) -> Vec<serde_json::Value> {
        serde_json::Deserializer::from_str(&self.ok(script)).into_iter().map(Result::unwrap).collect()
    }
}

/// Says that a test is skipped, where the harness does not capture it.
pub fn skip(why: &str) {
    let note = format!("skipped {}: {why}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
}
