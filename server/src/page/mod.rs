//! The workbench: its files, which are built into the binary from `web/`, and the routes that it needs.

mod inspect;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::routing::get;

pub use self::inspect::routes;
use crate::routes::App;

/// The page may load its own files and ask its own server. No text can become script or markup in it.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// Each file's path, media type and content.
const FILES: [(&str, &str, &str); 4] = [
    ("/", "text/html; charset=utf-8", include_str!("../../web/src/index.html")),
    ("/workbench.js", "text/javascript; charset=utf-8", include_str!("../../web/dist/workbench.js")),
    ("/workbench.css", "text/css; charset=utf-8", include_str!("../../web/dist/workbench.css")),
    ("/notices.txt", "text/plain; charset=utf-8", include_str!("../../web/dist/notices.txt")),
];

/// The page itself. It holds no data, and has to load before it can ask for a token.
pub fn files() -> Router<App> {
    FILES.into_iter().fold(Router::new(), |router, (path, media_type, content)| {
        let headers = [
            (CONTENT_TYPE, media_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (REFERRER_POLICY, "no-referrer"),
            (CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get(move || async move { (headers, content) }))
    })
}
