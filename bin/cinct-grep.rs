//! See `man/cinct-grep.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::cinct_grep()
}
