//! See `man/trajstr.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::trajstr()
}
