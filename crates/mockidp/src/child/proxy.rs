//! Tells a program of the mock's proxy, in the variables that each common runtime reads.

use std::{env, ffi::OsString, fs, io, net::Ipv4Addr, path::Path};

use mockidp_api::ProxyInfo;
use mockidp_keys::{JAVA_PASSWORD, certificates_in, java_trust_store, pem};

const HOST: Ipv4Addr = Ipv4Addr::LOCALHOST;

/// Writes the files of trusted roots beside the `ca.pem` in `folder`, and returns the variables.
pub fn variables(port: u16, folder: &Path) -> io::Result<Vec<(&'static str, OsString)>> {
    let (own, bundle, store) = (folder.join("ca.pem"), folder.join("roots.pem"), folder.join("roots.jks"));
    let mut roots = certificates_in(&fs::read(&own)?).map_err(|form| io::Error::other(form.to_string()))?;
    // These files take the place of the system's roots, which the hosts of --allow-outbound still need.
    roots.extend(rustls_native_certs::load_native_certs().certs.iter().map(|root| root.to_vec()));
    fs::write(&bundle, roots.iter().map(|root| pem("CERTIFICATE", root)).collect::<String>())?;
    fs::write(&store, java_trust_store(&roots))?;

    let mut java = env::var_os("JAVA_TOOL_OPTIONS").unwrap_or_default();
    java.push(format!(
        " -Dhttps.proxyHost={HOST} -Dhttps.proxyPort={port} -Dhttp.nonProxyHosts=localhost|127.*|[::1] \
         -Djavax.net.ssl.trustStore=\"{}\" -Djavax.net.ssl.trustStoreType=JKS \
         -Djavax.net.ssl.trustStorePassword={JAVA_PASSWORD}",
        store.display()
    ));
    let groups: [(&[&str], OsString); 7] = [
        (&["HTTPS_PROXY", "https_proxy"], format!("http://{HOST}:{port}").into()),
        (&["NO_PROXY", "no_proxy"], "127.0.0.1,::1".into()),
        // With `localhost` gone from NO_PROXY, a proxy of the user's own would get the plain requests to the mock.
        (&["HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy"], OsString::new()),
        (&["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"], bundle.into()),
        (&["NODE_EXTRA_CA_CERTS"], own.into()),
        (&["NODE_USE_ENV_PROXY"], "1".into()),
        (&["JAVA_TOOL_OPTIONS"], java),
    ];
    Ok(groups.iter().flat_map(|(names, value)| names.iter().map(|name| (*name, value.clone()))).collect())
}

/// Says what the proxy saw that can explain a failure, a sentence for each thing.
pub fn doubts(proxy: &ProxyInfo) -> Vec<String> {
    let mut doubts = Vec::new();
    if !proxy.refused.is_empty() {
        doubts.push(format!(
            "The proxy refused {}. Give --allow-outbound for a host that the app needs. A bank's or a provider's name \
             belongs in the config, as a `domain` or in `hosts`.",
            proxy.refused.join(", ")
        ));
    }
    if !proxy.distrusted.is_empty() {
        doubts.push(format!(
            "The app broke off TLS with the proxy for {}. Have it trust ca.pem in $MOCKIDP_EXPORT.",
            proxy.distrusted.join(", ")
        ));
    } else if proxy.requests == 0 {
        doubts.push(
            "No request for a provider came through the proxy. A client that ignores HTTPS_PROXY, as Node 20's fetch \
             does, calls the real vendor instead."
                .into(),
        );
    }
    doubts
}
