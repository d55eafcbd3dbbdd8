fn main() -> std::process::ExitCode {
    spark_yarn_operator::plugin_main()
}
