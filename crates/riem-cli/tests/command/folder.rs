//! Runs the command in a folder of its own.

use std::process::Command;

use serde_json::Value;

pub(crate) struct Folder(pub(crate) tempfile::TempDir);

pub(crate) struct Run {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Run {
    /// Death by a signal is the status −1.
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap_or(-1), out, err }
    }
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
        self
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_riem"));
        command.current_dir(self.0.path()).args(line.split(' '));
        command
    }

    pub(crate) fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// The same under a `ulimit`.
    #[cfg(target_os = "linux")]
    pub(crate) fn run_limited(&self, limit: &str, line: &str) -> Run {
        let script = format!("ulimit -c 0; ulimit {limit}; exec \"$0\" {line}");
        Run::of(Command::new("sh").current_dir(self.0.path()).args([
            "-c",
            &script,
            env!("CARGO_BIN_EXE_riem"),
        ]))
    }

    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        let run = self.run(&format!("{line} --json"));
        assert_eq!(run.status, 0, "{line}: {}", run.err);
        serde_json::from_str(&run.out).unwrap()
    }

    #[track_caller]
    pub(crate) fn refuses(&self, line: &str, causes: &[&str]) {
        let run = self.run(line);
        assert!(
            run.status == 1 && causes.iter().all(|cause| run.err.contains(cause)),
            "{line}: {} {}",
            run.status,
            run.err
        );
    }
}

/// Two matrices, as text.
pub(crate) const CLEAN: &str = "2.5,-0.25,0\n-0.25,1.5,0.5\n0,0.5,3\n1.25,0.5,0.125\n0.5,4,1\n0.125,1,2\n";

pub(crate) fn npy(descriptor: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub(crate) fn doubles(shape: &str, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    npy("<f8", shape, &values.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}

pub(crate) fn clean() -> Vec<f64> {
    CLEAN.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect()
}

pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}
