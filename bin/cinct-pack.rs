//! See `man/cinct-pack.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::cinct_pack()
}
