//! One HTTP request, with the system's root certificates and through any proxy. It follows no redirect.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use foldhash::HashMap;
use percent_encoding::percent_decode_str;
use ureq::http::{Response, Uri};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Connector, DefaultConnector};
use ureq::{Agent, Body, Proxy, RequestBuilder};

use super::proxy::{self, AbsoluteForm};
use crate::limits;
use crate::location::{credentials, origin, without_credentials};

/// Those of the system, or of `SSL_CERT_FILE` and `SSL_CERT_DIR`. Only where there are none, Mozilla's.
static ROOTS: LazyLock<RootCerts> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs().certs;
    let found: Vec<_> = found.iter().map(|certificate| Certificate::from_der(certificate).to_owned()).collect();
    if found.is_empty() { RootCerts::WebPki } else { RootCerts::Specific(found.into()) }
});

/// How a request gets to its host.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Route {
    Direct,
    /// Through a tunnel that the proxy opens.
    Tunnel(Proxy),
    /// To the proxy, which is told this origin with each request.
    Forward(String),
}

/// The agent for a route, which keeps its connections open. The roots are loaded only for one that needs them.
fn agent(route: Route, is_secure: bool) -> Agent {
    static AGENTS: LazyLock<Mutex<HashMap<(Route, bool), Agent>>> = LazyLock::new(Mutex::default);
    let mut agents = AGENTS.lock().unwrap_or_else(PoisonError::into_inner);
    let new = |(route, _): &(Route, bool)| {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs no large C library")]
        let tls =
            TlsConfig::builder().unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(2 * limits::PARALLEL_FETCHES)
            .max_idle_connections_per_host(limits::PARALLEL_FETCHES)
            .timeout_resolve(Some(limits::ANSWER_TIME))
            .timeout_connect(Some(limits::ANSWER_TIME))
            .timeout_recv_response(Some(limits::ANSWER_TIME))
            .timeout_recv_body(Some(limits::DOWNLOAD_TIME))
            .tls_config(if is_secure { tls.root_certs(ROOTS.clone()) } else { tls }.build())
            .proxy(if let Route::Tunnel(proxy) = route { Some(proxy.clone()) } else { None })
            .user_agent(concat!("hyperset/", env!("CARGO_PKG_VERSION")))
            .build();
        match route {
            Route::Forward(origin) => {
                let connector = DefaultConnector::new().chain(AbsoluteForm(origin.clone()));
                Agent::with_parts(config, connector, DefaultResolver::default())
            }
            _ => config.into(),
        }
    };
    agents.entry((route, is_secure)).or_insert_with_key(new).clone()
}

/// The header value for a percent-encoded `USER:PASSWORD`.
pub(super) fn basic(credentials: &str) -> String {
    let mut bytes: Vec<u8> = percent_decode_str(credentials).collect();
    bytes.extend((!credentials.contains(':')).then_some(b':'));
    format!("Basic {}", BASE64_STANDARD.encode(bytes))
}

/// A request that is about to be sent.
pub struct Call {
    agent: Agent,
    url: String,
    /// Its headers so far.
    pub headers: Vec<(&'static str, String)>,
}

impl Call {
    /// A request for a URL, or why the URL or its proxy is unfit.
    pub fn to(url: &str) -> Result<Call, String> {
        let uri: Uri = url.parse().map_err(|_| "it is not a well-formed URL")?;
        let (is_secure, host) = (uri.scheme_str() == Some("https"), uri.host().unwrap_or_default());
        let call = |route, is_secure| Call { agent: agent(route, is_secure), url: url.into(), headers: Vec::new() };
        let Some((variable, proxy)) = proxy::choose(is_secure, host, |name| std::env::var(name).ok()) else {
            return Ok(call(Route::Direct, is_secure));
        };
        let unfit = || format!("{variable} is not the URL of an http or https proxy");
        let tunnel = Proxy::new(&proxy).ok().filter(|_| proxy.starts_with("http")).ok_or_else(unfit)?;
        if is_secure {
            return Ok(call(Route::Tunnel(tunnel), true));
        }
        let target = origin(url).trim_end_matches('/').to_owned();
        let mut headers = vec![("host", target.trim_start_matches("http://").to_owned())];
        headers.extend(credentials(&proxy).map(|(_, user)| ("proxy-authorization", basic(user))));
        let path = uri.path_and_query().map_or("/", |path| path.as_str());
        let url = [origin(&without_credentials(&proxy)).trim_end_matches('/'), path].concat();
        Ok(Call { url, headers, ..call(Route::Forward(target), proxy.starts_with("https")) })
    }

    fn with_headers<B>(&self, request: RequestBuilder<B>) -> RequestBuilder<B> {
        self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value))
    }

    pub(super) fn get(&self) -> Result<Response<Body>, ureq::Error> {
        self.with_headers(self.agent.get(&self.url)).call()
    }

    /// Sends JSON, and gives the status and the body of the answer, all within a time.
    pub fn post(&self, json: &str, patience: Duration) -> Result<(u16, Vec<u8>), String> {
        let request = self.agent.post(&self.url).config().timeout_global(Some(patience)).build();
        let answer = self.with_headers(request).content_type("application/json").send(json);
        answer.and_then(|mut it| Ok((it.status().as_u16(), it.body_mut().read_to_vec()?))).map_err(|it| it.to_string())
    }
}
