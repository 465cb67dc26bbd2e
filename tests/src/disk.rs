//! A disk that can be filled.

use std::{
    fs::{self, OpenOptions},
    io::{BufRead, BufReader, ErrorKind, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

/// A tmpfs in a mount namespace of its own, which vanishes with this process however that ends.
pub struct SmallDisk {
    holder: Child,
    mount_point: PathBuf,
}

impl SmallDisk {
    /// Mounts one. Only programs started by [`command`](Self::command) see it at `mount_point`.
    pub fn mount(mount_point: &Path) -> Self {
        fs::create_dir_all(mount_point).expect("the mount point can be made");
        let mut holder = Command::new("unshare")
            .args((!is_root()).then_some("--map-root-user"))
            .args([
                "--mount",
                "sh",
                "-c",
                r#"mount -t tmpfs -o size=512m tmpfs "$0" && echo mounted && read _"#,
            ])
            .arg(mount_point)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("unshare starts");
        let answer = holder.stdout.take().and_then(|stdout| BufReader::new(stdout).lines().next());
        let disk = Self { holder, mount_point: mount_point.into() };
        assert!(
            answer.is_some(),
            "mounting a small disk needs root, or unprivileged user namespaces"
        );
        disk
    }

    /// A command for `program` that sees the disk. The process that it starts is the program itself.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new("nsenter");
        if !is_root() {
            command.args(["--user", "--preserve-credentials"]);
        }
        command.args(["--mount", "--target", &self.holder.id().to_string()]).arg(program);
        command
    }

    /// Where this process sees the disk.
    pub fn path(&self) -> PathBuf {
        format!("/proc/{}/root{}", self.holder.id(), self.mount_point.display()).into()
    }

    /// Takes up all the room that is left.
    pub fn fill(&self) {
        let ballast =
            OpenOptions::new().create(true).append(true).open(self.path().join("ballast"));
        let mut ballast = ballast.expect("the ballast can be opened");
        let block = vec![0; 1 << 20];
        let error = loop {
            if let Err(error) = ballast.write_all(&block) {
                break error;
            }
        };
        assert_eq!(error.kind(), ErrorKind::StorageFull, "{error}");
    }

    /// Gives back the room that [`fill`](Self::fill) took.
    pub fn free(&self) {
        fs::remove_file(self.path().join("ballast")).expect("the disk was filled");
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        _ = self.holder.kill();
        _ = self.holder.wait();
    }
}

fn is_root() -> bool {
    fs::metadata("/proc/self").is_ok_and(|this| this.uid() == 0)
}
