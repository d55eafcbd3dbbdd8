//! Finds a program by its name.

use std::path::PathBuf;

/// Where servers such as the KDC are installed. An ordinary user's `PATH` often lacks these.
const SERVER_FOLDERS: [&str; 2] = ["/usr/local/sbin", "/usr/sbin"];

/// The program's path, if it is on `PATH` or in one of the system's folders for servers.
pub fn on_path(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(SERVER_FOLDERS.map(PathBuf::from));
    // The sandbox runs programs from other working directories than the user's.
    in_folders(program, folders.filter(|folder| folder.is_absolute()))
}

/// The program's path in the first of `folders` that has it.
pub fn in_folders(program: &str, folders: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    folders.into_iter().map(|folder| folder.join(program)).find(|path| path.is_file())
}
