//! The document that the `USER_ACCOUNTS` attribute carries as text.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use mockidp_core::directory::User;

use crate::xml::{Writer, XSI};

pub const ACCOUNT: &str = "http://schema.intuit.com/domain/banking/account/v2";

pub fn user_accounts(user: &User, fi_id: &str) -> String {
    let namespaces = [
        ("xmlns", Some("http://schema.intuit.com/domain/banking/financialInfo/v2")),
        ("xmlns:ns7", Some(ACCOUNT)),
        ("xmlns:xsi", Some(XSI)),
    ];
    let mut xml = Writer::default();
    xml.element("ns7:accounts", &namespaces, |xml| {
        for account in &user.accounts {
            let id = mockidp_keys::sha256(["account", fi_id, &user.id, &account.number].join("\0").as_bytes());
            let value = format!("XXX{}", account.number);
            xml.element("ns7:account", &[("xsi:type", Some("ns7:DepositAccount"))], |xml| {
                xml.leaf("ns7:id", Some(&URL_SAFE_NO_PAD.encode(id)));
                xml.leaf("ns7:nickname", Some(&account.nickname));
                xml.element("ns7:accountnumber", &[], |xml| {
                    xml.leaf("ns7:hostvalue", Some(&value));
                    xml.leaf("ns7:displayvalue", Some(&value));
                    xml.leaf("ns7:billpayvalue", Some(&format!("0{value}")));
                    xml.leaf("ns7:pfmvalue", Some(&value));
                    xml.leaf("ns7:rdcaccountvalue", Some(&value));
                    xml.leaf("ns7:rawhostvalue", Some(&value));
                });
            });
        }
    });
    xml.0
}
