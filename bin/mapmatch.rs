//! See `man/mapmatch.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::mapmatch()
}
