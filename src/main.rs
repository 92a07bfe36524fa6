//! The `vlamp` command.

fn main() -> std::process::ExitCode {
    quieten_mesa();
    vlamp::unstable::main_with(std::env::args_os()).into()
}

/// Without a desktop, as on a cluster node, Mesa's layer for choosing a display device prints
/// errors about it. We choose devices ourselves, so the layer can be off.
#[allow(unsafe_code)]
fn quieten_mesa() {
    if cfg!(target_os = "linux")
        && ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT"].iter().all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
