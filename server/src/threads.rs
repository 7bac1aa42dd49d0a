//! Threads for work that may take long, which give way to those that updates wait for.

use axum::http::StatusCode;

use crate::failure::Failure;

/// Lowers the priority of this thread, and of those that it starts. Only Linux has one for each thread.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    {
        thread_local!(static HAS_GIVEN_WAY: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        if !HAS_GIVEN_WAY.replace(true) {
            // SAFETY: it takes no pointer.
            unsafe { libc::nice(10) };
        }
    }
}

/// Does work that takes long on a thread of its own.
pub async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
    let failed = |_| Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "the server met an internal error");
    let work = || {
        give_way();
        work()
    };
    tokio::task::spawn_blocking(work).await.map_err(failed)
}
