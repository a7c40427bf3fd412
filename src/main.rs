fn main() -> std::process::ExitCode {
    otolith::main()
}
