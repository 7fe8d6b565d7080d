//! TLS to the server, checked as far as `sslmode` asks.

use std::path::Path;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Address;

#[derive(Debug)]
struct Verifier {
    /// `None` encrypts, and takes any server's word for who it is.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trusted) = &self.trusted else { return Ok(ServerCertVerified::assertion()) };
        let (parsed, mut roots) = (ParsedCertificate::try_from(own)?, RootCertStore::empty());
        roots.add_parsable_certificates(trusted.iter().cloned());
        // A server's own self-signed certificate may be given as the root.
        if !trusted.contains(own) {
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &roots,
                chain,
                now,
                self.algorithms.all,
            )?;
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, own, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, own, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, InputError> {
    let read = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    read.ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| InputError::in_file(path, "it cannot be read as certificates in PEM"))
}

pub fn connector(address: &Address) -> Result<MakeRustlsConnect, InputError> {
    let (mode, roots) =
        (address.value("sslmode"), address.file("sslrootcert", ".postgresql/root.crt"));
    let trusted = match roots.filter(|_| mode != "disable") {
        Some(path) if path == Path::new("system") => {
            Some(rustls_native_certs::load_native_certs().certs)
        }
        Some(path) => Some(certificates(&path)?),
        None if mode.starts_with("verify") => {
            return Err(InputError(format!(
                "sslmode={mode} needs sslrootcert: the authority's certificate, or `system`"
            )));
        }
        None => None,
    };
    #[expect(
        deprecated,
        reason = "it lacks post-quantum key exchange; the provider that has it is far slower to build"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let unusable = |error| InputError(format!("TLS cannot be set up: {error}"));
    let verifier = Verifier {
        trusted,
        checks_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(unusable)?;
    let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
    let own = address
        .file("sslcert", ".postgresql/postgresql.crt")
        .zip(address.file("sslkey", ".postgresql/postgresql.key"));
    Ok(MakeRustlsConnect::new(match own {
        Some((certificate, key)) => {
            let key = PrivateKeyDer::from_pem_file(&key).map_err(|_| {
                InputError::in_file(&key, "it cannot be read as a key in PEM, without a passphrase")
            })?;
            builder.with_client_auth_cert(certificates(&certificate)?, key).map_err(unusable)?
        }
        None => builder.with_no_client_auth(),
    }))
}
