//! Any file for `mockidp inspect`. Its report must hold no control character, and no token is valid without keys.

#![no_main]

use std::sync::LazyLock;

use mockidp_fuzz::IDP;
use mockidp_inspect::{Certificates, Given, Keys, Mock, OpenIdMock, Verdict, inspect};
use mockidp_server::Mint;

static GIVEN: LazyLock<[Given; 2]> = LazyLock::new(|| {
    let (world, addresses) = (IDP.world(), IDP.addresses());
    let provider = world.provider("candescent").expect("it is built in");
    let openid = OpenIdMock {
        name: provider.name.clone(),
        profile: provider.profile.clone(),
        tokens: IDP.mint(Mint::default(), &addresses).expect("the defaults give tokens").response,
        metadata: provider.metadata(&addresses, None),
    };
    let keys = Keys::read(include_bytes!("../seeds/inspect/oidc-provider-jwks.json")).ok();
    let certificates = Certificates::read(include_bytes!("../seeds/inspect/pysaml2-metadata.xml")).ok();
    [
        Given { keys, mock: Some(Mock::OpenId(Box::new(openid))), ..Given::default() },
        Given { certificates, mock: Some(Mock::Saml(world.saml.clone())), reveals: true, ..Given::default() },
    ]
});

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for given in &*GIVEN {
        let Ok(report) = inspect(file, given) else { continue };
        let text = report.to_string();
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'));
        let has_token = text.lines().any(|line| line == "ID token");
        assert!(!(has_token && given.keys.is_none() && report.verdict == Verdict::Valid));
    }
});
