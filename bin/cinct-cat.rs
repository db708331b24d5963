//! See `man/cinct-cat.1`.

fn main() -> std::process::ExitCode {
    cinct::cli::cinct_cat()
}
