//! The `vlamp` command.

fn main() -> std::process::ExitCode {
    vlamp::unstable::main()
}
