// SPDX-License-Identifier: GPL-2.0

//! The files that QEMU boots: the kernel, the device tree and the initramfs.

use crate::{
    boot::Boot,
    build,
    cpio::Archive,
    folder,
    tool::{
        self,
        Scratch, //
    },
    tree,
    Result, //
};
use oxwire_common::{
    config::{
        Kernel,
        SERIES, //
    },
    COMMAND,
    ENVIRONMENT,
    FULL_TREE, //
};
use std::{
    env,
    fs,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// What the harness builds comes first, then Debian's programs, then BusyBox's.
const PATH: &str = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/// The paths of the files, which last as long as this does.
pub struct Image {
    pub kernel: PathBuf,
    pub tree: PathBuf,
    pub initramfs: PathBuf,
    /// The SD card, if the system is not all in the initramfs.
    pub card: Option<PathBuf>,
    /// For what QEMU has to say about them.
    pub log: PathBuf,
    _scratch: Scratch,
}

impl Image {
    /// Builds all that `boot` needs, and packs it.
    pub fn build(boot: &Boot) -> Result<Self> {
        let scratch = Scratch::new()?;
        let kernel = tool::step(&boot.kernel_step());
        let mut tree = tree::full(&kernel.join("board.dtb"), boot.config.spi_host)?;
        if boot.config.kernel == Kernel::Bone {
            tree::keep_one_cpu(&mut tree)?;
        }

        let mut archive = Archive::default();
        add_system(&mut archive, boot)?;
        add_modules(&mut archive, boot, &kernel)?;
        add_layouts(&mut archive)?;
        add_fonts(&mut archive)?;
        if boot.scripts {
            add_scripts(&mut archive)?;
        }
        add_job(&mut archive, boot)?;
        archive.file(FULL_TREE, &tree.to_bytes());
        let mut initramfs = archive.finish();
        if boot.scripts {
            let (debian, _) = architecture(boot);
            initramfs.extend(tool::read(&tool::step(&format!(
                "script-tools/{debian}.cpio"
            )))?);
        }
        if boot.clients {
            initramfs.extend(tool::read(&tool::step("clients").join("clients.cpio"))?);
        }
        if boot.libraries {
            initramfs.extend(tool::read(&tool::step("libraries/libraries.cpio"))?);
        }
        if boot.graphics {
            initramfs.extend(tool::read(&tool::step("graphics/graphics.cpio"))?);
        }

        let image = Self {
            kernel: kernel.join("Image"),
            tree: scratch.join("board.dtb"),
            initramfs: scratch.join("initramfs.cpio"),
            card: None,
            log: scratch.join("qemu.log"),
            _scratch: scratch,
        };
        let tree = if boot.chips { tree } else { tree::bare(tree)? };
        fs::write(&image.tree, tree.to_bytes())?;
        fs::write(&image.initramfs, initramfs)?;
        Ok(image)
    }

    /// A whole Debian system, as `tests/package/system` packs it.
    pub fn of_system(folder: &Path) -> Result<Self> {
        Ok(Self {
            kernel: folder.join("Image"),
            tree: folder.join("board.dtb"),
            initramfs: folder.join("initrd"),
            card: Some(folder.join("card.img")),
            log: folder.join("qemu.log"),
            _scratch: Scratch::new()?,
        })
    }
}

/// Debian's name for the board's architecture, and Rust's.
fn architecture(boot: &Boot) -> (&'static str, &'static str) {
    match boot.config.kernel.is_for_pi2() {
        true => ("armhf", build::ARMV7),
        false => ("arm64", build::ARM64),
    }
}

fn add_system(archive: &mut Archive, boot: &Boot) -> Result {
    let (debian, rust) = architecture(boot);
    for folder in ["/sbin", "/usr/bin", "/usr/sbin", "/usr/lib", "/root"] {
        archive.folder(folder);
    }
    archive.link("/lib", "usr/lib");
    archive.file("/etc/passwd", b"root:x:0:0:root:/root:/bin/sh\n");
    archive.file("/etc/group", b"root:x:0:\n");
    archive.copy("/bin/busybox", &tool::step("busybox").join(debian))?;
    archive.copy("/init", &build::program("init", Some(rust))?)?;
    if boot.oxwire {
        archive.copy("/usr/local/bin/oxwire", &build::oxwire(rust)?)?;
    }
    for name in boot.programs.iter().chain(&["oxwire-board"]) {
        let program = build::program(name, Some(rust))?;
        archive.copy(format!("/usr/local/bin/{name}"), &program)?;
    }
    Ok(())
}

/// Adds mainline's modules and ours, with the index that `modprobe` needs.
fn add_modules(archive: &mut Archive, boot: &Boot, kernel: &Path) -> Result {
    let release = fs::read_to_string(kernel.join("build/include/config/kernel.release"))?;
    let release = release.trim_end();
    let scratch = Scratch::new()?;
    let staged = scratch.join("lib/modules").join(release);
    fs::create_dir_all(&staged)?;

    let mut mainline = tool::entries(&kernel.join("modules"))?;
    if let Some(step) = boot.judges_step() {
        mainline.extend(tool::entries(&tool::step(&step).join("modules"))?);
    }
    for module in mainline {
        fs::copy(&module, staged.join(module.file_name().unwrap_or_default()))?;
    }
    for module in build::modules(boot.config.kernel)? {
        let stripped = staged.join(module.file_name().unwrap_or_default());
        let mut strip = tool::command(&["llvm-objcopy", "--strip-debug"]);
        tool::run(strip.arg(module).arg(stripped))?;
    }
    fs::copy(
        kernel.join("modules.builtin"),
        staged.join("modules.builtin"),
    )?;
    tool::run(tool::command(&["depmod", release, "--basedir"]).arg(scratch.join("")))?;
    folder::copy(
        archive,
        &Path::new("/usr/lib/modules").join(release),
        &staged,
    )
}

/// Adds the catalogue's layout files, as an installed system has them.
fn add_layouts(archive: &mut Archive) -> Result {
    let scratch = Scratch::new()?;
    let folder = scratch.join("layouts");
    let mut sources = tool::entries(&tool::checkout("dts/chips"))?;
    sources.retain(|source| tool::has_extension(source, "dtsi"));
    let mut compile = tool::command(&["scripts/layout"]);
    tool::run(compile.args(sources).arg(&folder))?;
    folder::copy(archive, Path::new("/usr/lib/firmware/oxwire"), &folder)
}

/// Adds the shipped fonts, as an installed system has them.
fn add_fonts(archive: &mut Archive) -> Result {
    let folder = Path::new("/usr/lib/firmware/oxwire/fonts");
    folder::copy(archive, folder, &tool::step("fonts/fonts"))
}

/// Adds the scripts and what they read, where `make install` puts them.
fn add_scripts(archive: &mut Archive) -> Result {
    let share = Path::new("/usr/local/share/oxwire");
    for name in ["dts", "scripts", "system"] {
        folder::copy(archive, &share.join(name), &tool::checkout(name))?;
    }
    for name in ["doctor", "layout"] {
        let script = share.join("scripts").join(name);
        archive.link(format!("/usr/local/bin/oxwire-{name}"), script);
    }
    Ok(())
}

/// Adds the command, and what it works on.
fn add_job(archive: &mut Archive, boot: &Boot) -> Result {
    for (target, source) in &boot.folders {
        folder::copy(archive, target, source)?;
    }
    for (target, source) in &boot.files {
        archive.copy(target, source)?;
    }

    let mut environment = vec![
        format!("PATH={PATH}"),
        "HOME=/root".into(),
        "PWD=/".into(),
        "LANG=C.UTF-8".into(),
        format!("OXWIRE_CONFIG={}", boot.config),
    ];
    for name in SERIES {
        environment.push(format!("{name}={}", env::var(name)?));
    }
    // Following polls, which would show in whatever is being counted.
    if boot.chips && !boot.config.icount {
        environment.push("OXWIRE_FOLLOW_DEVICES=1".into());
    }
    environment.extend_from_slice(&boot.environment);
    for (path, words) in [(COMMAND, &boot.command), (ENVIRONMENT, &environment)] {
        archive.file(path, (words.join("\0") + "\0").as_bytes());
    }
    Ok(())
}
