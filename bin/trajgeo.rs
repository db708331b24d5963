//! See `man/trajgeo.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::trajgeo()
}
