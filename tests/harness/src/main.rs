// SPDX-License-Identifier: GPL-2.0

//! `oxwire-harness [--steps] TARGET [VARIABLE=value]...`
//!
//! Does what `make TARGET` stands for, or with `--steps` names the set-up steps that it needs.

use oxwire_harness::{
    bench,
    card,
    demo,
    options::Options,
    package,
    run,
    shell,
    suite::Suite,
    Result, //
};
use std::{
    env,
    process::ExitCode, //
};

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        eprintln!("oxwire: {error}");
        ExitCode::FAILURE
    })
}

fn dispatch() -> Result<ExitCode> {
    let mut arguments = env::args().skip(1).peekable();
    let steps_only = arguments.next_if_eq("--steps").is_some();
    let target = arguments.next().unwrap_or_default();
    let mut options = Options::parse(arguments)?;
    match target.as_str() {
        "lint" => options.test = Some("lint".into()),
        "soak" => options.soak = true,
        _ => {}
    }

    let perform = match target.as_str() {
        "bench" if steps_only => return print_steps(&bench::steps(&options)?),
        "bench" => bench::bench,
        "test-package" if steps_only => return print_steps(&package::STEPS.map(String::from)),
        "test-package" => package::test,
        "test-image" if steps_only => return print_steps(&card::STEPS.map(String::from)),
        "test-image" => card::test,
        "demo" if steps_only => return print_steps(&demo::boot(&options)?.steps()),
        "demo" => demo::demo,
        "run" => run::run,
        "shell" => shell::shell,
        "test" | "lint" | "soak" => {
            let suite = Suite::select(&options)?;
            return if steps_only {
                print_steps(&suite.steps())
            } else {
                suite.run()
            };
        }
        _ => return Err(format!("there is no target '{target}'").into()),
    };
    if steps_only {
        print_steps(&options.boot(&[])?.steps())
    } else {
        perform(&options)
    }
}

fn print_steps(steps: &[String]) -> Result<ExitCode> {
    println!("{}", steps.join(" "));
    Ok(ExitCode::SUCCESS)
}
