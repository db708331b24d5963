//! See `man/label.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::label()
}
