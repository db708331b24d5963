//! Help, man pages, completions, and the commands that the docs show.

use crate::sandbox::{ROOT, Sandbox};

const COMMANDS: [&str; 8] = ["mapmatch", "trajstr", "bwt", "label", "cinct-pack", "cinct-grep", "cinct-cat", "trajgeo"];

#[test]
fn the_man_pages_are_fresh() {
    let sandbox = Sandbox::new();
    for command in COMMANDS {
        let stored = std::fs::read_to_string(format!("{ROOT}/man/{command}.1")).unwrap();
        assert!(
            sandbox.ok(&format!("{command} --generate man")) == stored,
            "stale: {command} --generate man > man/{command}.1"
        );
    }
}

#[test]
fn help_ends_with_an_example_and_completions_know_the_flags() {
    let sandbox = Sandbox::new();
    for command in COMMANDS {
        let help = sandbox.ok(&format!("{command} --help"));
        assert!(help.split_once("\nExamples:\n").unwrap().1.contains(command), "{help}");
        for shell in ["bash", "zsh", "fish"] {
            assert!(sandbox.ok(&format!("{command} --generate {shell}")).contains("version"));
        }
        sandbox.fails(&format!("{command} --no-such-flag"), &["--no-such-flag"]);
    }
}
