//! Proxies, chosen by the same variables as curl's.

use std::net::IpAddr;

use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};

/// The variable that gives the proxy for a host, if any does, and the proxy's URL.
///
/// `HTTP_PROXY` is not among them, since a web server sets it from a header that any client can send.
pub(super) fn choose(
    is_secure: bool,
    host: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> Option<(&'static str, String)> {
    let first = |names: &[&'static str]| {
        names.iter().find_map(|&name| Some((name, variable(name).filter(|value| !value.is_empty())?)))
    };
    if first(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_exempt(host, &list)) {
        return None;
    }
    let own: &[_] = if is_secure { &["https_proxy", "HTTPS_PROXY"] } else { &["http_proxy"] };
    let (name, url) = first(own).or_else(|| first(&["all_proxy", "ALL_PROXY"]))?;
    Some((name, if url.contains("://") { url } else { format!("http://{url}") }))
}

/// Whether a list has `*`, the host, a domain above it, or a network that holds it.
fn is_exempt(host: &str, list: &str) -> bool {
    let bare = |name: &str| name.trim_matches(['[', ']', '.']).to_ascii_lowercase();
    let host = bare(host);
    let covers = |entry: String| match host.parse() {
        Ok(address) => is_in_network(address, &entry).unwrap_or(false),
        Err(_) => host.strip_suffix(&entry).is_some_and(|rest| rest.is_empty() || rest.ends_with('.')),
    };
    list.trim() == "*" || list.split([',', ' ']).map(bare).filter(|entry| !entry.is_empty()).any(covers)
}

fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, length) = network.split_once('/').unwrap_or((network, "128"));
    let common = match (address, start.parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) if a != b => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) if a != b => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (a, b) => return Some(a == b),
    };
    Some(common >= length.parse().ok()?)
}

/// Puts an origin before the path of each request. That is how plain HTTP goes through a proxy, many of which open
/// tunnels only to the port of HTTPS.
#[derive(Debug)]
pub(super) struct AbsoluteForm(pub String);

#[derive(Debug)]
pub(super) struct Forwarded<T> {
    inner: T,
    origin: String,
}

impl<T: Transport> Connector<T> for AbsoluteForm {
    type Out = Forwarded<T>;

    fn connect(&self, _: &ConnectionDetails, chained: Option<T>) -> Result<Option<Forwarded<T>>, ureq::Error> {
        Ok(chained.map(|inner| Forwarded { inner, origin: self.0.clone() }))
    }
}

impl<T: Transport> Transport for Forwarded<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        let (output, origin) = (self.inner.buffers().output(), self.origin.as_bytes());
        let method = ["GET /", "POST /"].iter().find(|start| output[..amount].starts_with(start.as_bytes()));
        let Some(path) = method.map(|start| start.len() - 1).filter(|_| amount + origin.len() <= output.len()) else {
            return self.inner.transmit_output(amount, timeout);
        };
        output.copy_within(path..amount, path + origin.len());
        output[path..][..origin.len()].copy_from_slice(origin);
        self.inner.transmit_output(amount + origin.len(), timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}

#[test]
fn the_variables_choose_a_proxy_by_scheme_and_host() {
    for (variables, is_secure, host, expected) in [
        ("http_proxy=p:1 https_proxy=q", false, "a.test", Some("http://p:1")),
        ("http_proxy=p:1 HTTPS_PROXY=https://q", true, "a.test", Some("https://q")),
        ("https_proxy=q HTTP_PROXY=p", false, "a.test", None),
        ("ALL_PROXY=r https_proxy=q", true, "a.test", Some("http://q")),
        ("all_proxy=r http_proxy=", false, "a.test", Some("http://r")),
        ("all_proxy=r no_proxy=x,.A.test", true, "b.a.test", None),
        ("all_proxy=r no_proxy=a.test", true, "ba.test", Some("http://r")),
        ("all_proxy=r NO_PROXY=*", true, "a.test", None),
        ("all_proxy=r no_proxy=192.0.2.0/25", true, "192.0.2.9", None),
        ("all_proxy=r no_proxy=192.0.2.0/25,2.200", true, "192.0.2.200", Some("http://r")),
        ("all_proxy=r no_proxy=::1", true, "[::1]", None),
    ] {
        let variable = |name: &str| variables.split(' ').find_map(|it| Some(it.strip_prefix(name)?[1..].into()));
        assert_eq!(choose(is_secure, host, variable).map(|(_, url)| url).as_deref(), expected, "{variables}");
    }
}
