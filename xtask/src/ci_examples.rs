//! Holds the example CI files against their services' schemas.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

const FOLDER: &str = "target/ci-linters";

pub fn run(shell: &Shell) -> Result<()> {
    if !shell.path_exists(format!("{FOLDER}/check_jsonschema")) {
        cmd!(shell, "python3 -m pip install --quiet --target {FOLDER} check-jsonschema==0.40.0")
            .run()
            .context("this needs Python with pip")?;
    }
    let check = |schema: &str, file: &str| {
        cmd!(shell, "python3 -m check_jsonschema --builtin-schema vendor.{schema} {file}")
            .env("PYTHONPATH", FOLDER)
    };
    for (schema, file) in [
        ("github-workflows", "examples/ci/github.yml"),
        ("github-workflows", "examples/ci/github-pool.yml"),
        ("gitlab-ci", "examples/ci/gitlab.yml"),
    ] {
        check(schema, file).run()?;
        let misspelt = format!("{FOLDER}/misspelt.yml");
        shell.write_file(&misspelt, shell.read_file(file)?.replace("timeout", "time-out"))?;
        let passes = check(schema, &misspelt).quiet().ignore_stdout().run().is_ok();
        ensure!(!passes, "the schema {schema} lets a misspelt key through");
    }
    Ok(())
}
