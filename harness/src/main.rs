fn main() -> std::process::ExitCode {
    lcdrig::main()
}
