//! See `man/bwt.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::bwt()
}
